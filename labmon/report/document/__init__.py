"""A test's report: one HTML file that needs nothing else, and prints well."""

from labmon.report.document.render import write_report

__all__ = ["write_report"]
