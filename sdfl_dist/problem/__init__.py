"""What is to be optimised: the variables, the box that they span, and the seeds."""
