"""A sweep of the default method: the surrogate proposes, and a wide round of calls decides."""
