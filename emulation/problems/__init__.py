"""What a live run enforces and predicts for each problem that needs more than roles."""
