"""What is to be optimised: the variables, the box that they span, the goal and the seeds."""
