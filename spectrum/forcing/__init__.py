"""The water through time, with its depths, at a place or on a grid. Opens no file."""
