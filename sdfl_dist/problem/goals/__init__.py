"""What is asked: objectives, constraints and data to fit, and the expressions that they are in."""
