"""Private: the signatures and docstrings of the functions that ``xinfo`` exports."""
