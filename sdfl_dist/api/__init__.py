"""The public functions: arguments in, checked once, and a result out."""
