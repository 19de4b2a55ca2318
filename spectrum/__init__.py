"""A size-spectrum model of fish that adapt their activity to their environment."""
