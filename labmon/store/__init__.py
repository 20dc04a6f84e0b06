"""The database: ledger, readings and migrations."""
