"""Direct messages between controllers."""
