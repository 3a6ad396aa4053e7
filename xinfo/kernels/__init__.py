"""Private: Numba kernels. Nothing here checks bounds, so callers validate first."""
