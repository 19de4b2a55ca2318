"""Fit a community to observations, and the physiology to respirometry."""
