"""Multivariate transfer entropy by greedy selection of lagged sources."""
