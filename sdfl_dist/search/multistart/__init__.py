"""Several local searches on one budget, for several basins and for choices."""
