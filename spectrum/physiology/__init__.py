"""One animal, as pure functions of numbers or arrays."""
