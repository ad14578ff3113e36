"""The number, sites and types of controllers, for the least response time and price."""
