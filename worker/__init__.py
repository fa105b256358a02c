"""The one loop, with its clocks and logs, and the programs that are built on it."""
