"""Private: kernels that count the joint states of symbols."""
