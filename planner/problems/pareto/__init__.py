"""The trade-offs among placements, by the six measures of the POCO tool."""
