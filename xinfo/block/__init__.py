"""Private: one unit of work in NumPy, where measures, estimators and nulls meet."""
