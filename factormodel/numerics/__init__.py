"""Exponential weights and linear algebra, with no knowledge of markets."""
