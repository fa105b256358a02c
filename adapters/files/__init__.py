"""Logs and instances on disk or on stdin."""
