"""Goals in `quantile`, `cvar` and `std`, against CMA-ES on the sample statistic."""
