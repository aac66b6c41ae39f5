"""The trial calls of `sdfl-dist check`, and what they show."""
