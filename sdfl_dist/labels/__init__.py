"""Labels of rows, columns and variables: how they are spelt, and which of them are the same."""
