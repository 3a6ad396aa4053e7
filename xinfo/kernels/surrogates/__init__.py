"""Kernels that draw surrogates."""
