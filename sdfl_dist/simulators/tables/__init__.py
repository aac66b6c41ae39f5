"""Tables of numbers: the data of a calibration, and what a program gives to match them."""
