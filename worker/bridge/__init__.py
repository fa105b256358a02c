"""The process that carries podwave's moves out on a fleet manager."""
