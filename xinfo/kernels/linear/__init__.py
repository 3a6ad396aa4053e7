"""Kernels of the linear estimators.

BLAS orders its sums by the shapes of its operands and by its threads. These kernels fix the
order, so that a result's bits do not depend on what else was computed with it. Arrays are
C-contiguous float64, with one vector of samples to a row.
"""
