"""Comparisons, checks and figures."""
