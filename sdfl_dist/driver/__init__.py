"""The one loop: the search asks, the runner calls, the search is told."""
