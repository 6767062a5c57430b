"""Error rate and power of every method, in simulations with a known truth."""
