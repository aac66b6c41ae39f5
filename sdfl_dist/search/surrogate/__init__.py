"""What the calls so far say of the outputs' means, and so of the objective and the constraints."""
