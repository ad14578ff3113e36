"""Ryu apps that make the switches agree with the plan and keep the plan fit for the load."""
