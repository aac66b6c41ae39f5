"""What a result says beside its figures: verdicts, the outlook, and notes on a fit."""
