"""Documents, tables and plots for people."""
