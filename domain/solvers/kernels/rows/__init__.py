"""The search among pods: which row of pods serves a wall best."""
