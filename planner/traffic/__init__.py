"""Traffic matrices, path sets, critical flows and rerouting."""
