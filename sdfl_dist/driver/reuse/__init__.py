"""Earlier calls for a new question: from run folders and tables to the new run's variables."""
