"""Networks: the model, its paths, and where networks come from."""
