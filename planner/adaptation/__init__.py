"""Plans made from a running one, when its loads or limits change."""
