"""Maps and charts, fit to print. Every module here loads matplotlib, so import them late."""
