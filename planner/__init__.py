"""Networks, plans, the checker and every algorithm. No sockets and no clock-driven logic."""
