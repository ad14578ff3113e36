"""A given number of controllers with the least worst latency."""
