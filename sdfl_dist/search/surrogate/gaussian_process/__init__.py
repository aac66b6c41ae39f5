"""One response's Gaussian process: its covariance, its warp and its fit."""
