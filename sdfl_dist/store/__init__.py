"""The run folder: its settings, its journal of calls, its sweeps and its checkpoint."""
