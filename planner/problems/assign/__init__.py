"""Assignment of switches to given sites (Tanha, section 3.3.2)."""
