"""Private: the public functions, which ``xinfo`` exports, with their signatures and docstrings."""
