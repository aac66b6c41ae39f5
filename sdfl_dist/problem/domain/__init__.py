"""The values that the variables may take: names, bounds, choices and the feasible set."""
