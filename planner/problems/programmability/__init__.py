"""Controllers near the switches that can reroute the critical flows."""
