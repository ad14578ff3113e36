"""The checks that are particular to one problem."""
