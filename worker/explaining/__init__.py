"""For each kind of thing: where it is, what holds it, and what has happened to it."""
