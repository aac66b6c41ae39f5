"""Goals in `quantile`, `cvar` and `std`, and their true values."""
