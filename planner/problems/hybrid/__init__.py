"""Which routers to upgrade and where controllers go, under one budget."""
