"""Flags and commands, with no logic of their own. Each imports what it needs when it runs, so `--help` is quick."""
