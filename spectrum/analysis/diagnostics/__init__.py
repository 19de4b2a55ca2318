"""Quantities that are worked out from a result."""
