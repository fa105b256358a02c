"""`podwave gateway`: events in and answers out over HTTP. It keeps no state of its own."""
