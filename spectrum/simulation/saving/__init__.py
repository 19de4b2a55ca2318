"""The result of a run, and the checkpoints on the way to it."""
