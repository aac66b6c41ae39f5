"""The search methods: pure NumPy, with no Ray, clock, file or simulator."""
