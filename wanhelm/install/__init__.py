"""Install what live runs need: Debian's packages, and Ryu in this Python environment."""
