"""Real servers on loopback, and deployments on them, for the tests, the benchmarks and `make stack`."""
