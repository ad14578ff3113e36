"""Incremental controller placement (Tanha, section 3.3.4 and Algorithm 7)."""
