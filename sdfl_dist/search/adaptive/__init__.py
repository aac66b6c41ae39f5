"""The default method: SDFL's sweep, with samples spent by the measured noise."""
