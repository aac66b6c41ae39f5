"""The problems on which the defaults may be tuned, one a module."""
