"""Reassignment of switches among a plan's controllers (Tanha, sections 3.3.2 and 3.3.3)."""
