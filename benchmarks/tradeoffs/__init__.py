"""`tradeoff` against its peers, by the hypervolume that seven recommended points miss."""
