"""Running a user's own Ryu apps: loading them, checking them and showing their errors."""
