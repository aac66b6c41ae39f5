"""The runner on Ray: a pool of workers, with `pool.py` as the place to start."""
