"""The open orders, and which of the pending ones could be released."""
