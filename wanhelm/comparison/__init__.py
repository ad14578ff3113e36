"""Several methods on the same cases, under one time limit."""
