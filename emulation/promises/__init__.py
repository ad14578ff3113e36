"""What each kind of plan promises, measured on the running system."""
