"""How many robots are enough for a day."""
