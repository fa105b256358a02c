"""The loop, settings, logging and the command line."""
