"""What only reads the surrogate: sensitivity, prices, intervals of a fit, the outlook."""
