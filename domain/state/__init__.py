"""A warehouse's records, and the parts that index them and answer questions. Nothing here decides anything."""
