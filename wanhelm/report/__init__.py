"""A run's report, or a comparison of several, as one HTML file that needs nothing else."""
