"""The command line of each paper's problem."""
