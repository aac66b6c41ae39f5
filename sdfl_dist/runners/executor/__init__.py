"""The runner for a `concurrent.futures.Executor` of the user's."""
