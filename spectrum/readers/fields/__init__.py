"""The meaning of fields: variables on a grid of cells and levels, read piece by piece."""
