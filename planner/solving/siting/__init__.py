"""Choosing a given number of sites, on a matrix with a row of costs for each site."""
