"""The running service, and the operator's tools."""
