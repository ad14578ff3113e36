"""A user's own method: run it within the time limit, and make a plan of what it returns."""
