"""Trade-offs, their true fronts, and the hypervolume that seven points miss."""
