"""Null models: ways to break a dependence while keeping everything else."""
