"""What a user asks for: the keys of a scenario, and the members of its ensemble."""
