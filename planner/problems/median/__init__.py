"""A given number of controllers with the least total latency."""
