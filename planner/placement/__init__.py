"""Plans made from nothing: where controllers go and which switches they serve."""
