"""The rules for goods: their quantities, their dates, and which of them may be picked."""
