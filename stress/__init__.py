"""Long runs that try to break podwave: `make soak` and `make fuzz`. The tests run a short piece of each."""
