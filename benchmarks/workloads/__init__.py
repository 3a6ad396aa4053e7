"""One module for each family of estimators; each has a ``comparisons()`` generator."""
