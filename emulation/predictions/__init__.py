"""What each kind of plan predicts, measured on the running system."""
