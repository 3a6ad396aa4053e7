"""Private: each measure as lagged variables and information terms."""
