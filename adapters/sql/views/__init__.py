"""The tables as operators and their tools see them."""
