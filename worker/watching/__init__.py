"""What a long-running process tells those who watch it."""
