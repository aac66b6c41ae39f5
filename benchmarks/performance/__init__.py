"""How long a run takes: `python -m benchmarks.performance.<module>`."""
