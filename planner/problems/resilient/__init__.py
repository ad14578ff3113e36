"""Resilient capacitated controller placement (Tanha, chapter 2)."""
