"""`select` against its peers, and whether its statements hold: `python -m benchmarks.designs`."""
