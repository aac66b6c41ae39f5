"""The run folder: its settings, its journal of calls and its checkpoint."""
