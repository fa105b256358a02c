"""Alembic migrations, run by `podwave migrate`."""
