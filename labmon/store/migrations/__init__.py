"""Alembic migrations. `labmon.store.database.FORMAT` names the latest."""
