"""The live decisions: which orders go to which wall and when, and which pod is called."""
