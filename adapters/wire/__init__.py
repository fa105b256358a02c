"""Between bytes and the domain's events and messages."""
