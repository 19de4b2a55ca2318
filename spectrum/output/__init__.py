"""The table of variables, and the writers."""
