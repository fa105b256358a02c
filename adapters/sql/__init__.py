"""The SQL store, on Postgres or SQLite."""
