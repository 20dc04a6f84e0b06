"""labmon watches life-test rigs and keeps their hours, failures and verdicts."""

__version__ = "0.1.0"
