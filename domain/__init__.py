"""The warehouse's rules and the planners. No I/O, clock or global randomness: all are passed in."""
