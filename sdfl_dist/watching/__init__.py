"""What a person sees while a run goes on: its progress, its forecast, and its idle workers."""
