"""Days that have happened: replaying them, and playing them again with other settings."""
