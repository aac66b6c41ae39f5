"""Reading what a program wrote: its value, or the cause of its failure."""
