"""What is in the pods and in the slots, with its lots and blocks, and the visits that count or fill them."""
