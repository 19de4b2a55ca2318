"""What a run tells its user besides its numbers."""
