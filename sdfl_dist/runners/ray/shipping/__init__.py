"""Gets the simulator, with its code, files and environment, to the workers."""
