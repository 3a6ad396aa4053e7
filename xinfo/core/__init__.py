"""Private: the protocols, errors and random streams that every layer shares."""
