"""The plots, as Matplotlib figures for `plot` and for the page."""
