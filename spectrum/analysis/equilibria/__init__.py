"""Equilibria, their stability, and the attribution of their change."""
