"""Compare a solver with recorded peers at equal numbers of simulator calls.

See `python -m benchmarks.quality.scoreboard --help`, or import `scoring` and `runs`.
"""
