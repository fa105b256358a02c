"""What is in the pods and in the slots, with its lots and blocks."""
