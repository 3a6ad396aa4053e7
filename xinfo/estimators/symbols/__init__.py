"""Private: counting every pair of channels at once, for the symbolic estimators."""
