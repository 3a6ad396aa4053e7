"""Private: analyses built on the measures."""
