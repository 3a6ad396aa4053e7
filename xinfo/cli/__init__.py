"""Private: the ``xinfo`` command."""
