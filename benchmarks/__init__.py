"""The measurements behind docs/reference/figures.md."""
