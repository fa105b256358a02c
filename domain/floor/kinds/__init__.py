"""Orders that go for what there is, and orders that change in their slots."""
