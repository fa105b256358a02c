"""What each event does to orders, stock, moves, picks and stations. These rules leave no choice."""
