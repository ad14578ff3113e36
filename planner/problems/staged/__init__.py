"""Upgrading routers over several periods as prices fall (Tanha, appendix A)."""
