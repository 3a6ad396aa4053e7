"""Private: reading recordings and writing results."""
