"""How long a run takes: `python -m benchmarks.speed.<module>`."""
