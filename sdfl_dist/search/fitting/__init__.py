"""A calibration with next to no noise: Levenberg and Marquardt's method, on measured slopes."""
