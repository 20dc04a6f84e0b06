"""Alembic migrations. `labmon.store.database.FORMATS` lists them."""
