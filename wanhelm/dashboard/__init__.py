"""The live page: a map of a running system, and a few fixed controls."""
