"""A WMS, a fleet and pickers that know podwave only by its messages."""
