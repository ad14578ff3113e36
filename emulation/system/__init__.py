"""A running system: the WAN, its controllers, and the socket through which it is operated."""
