"""A run: spin-up, one place, a grid, restart."""
