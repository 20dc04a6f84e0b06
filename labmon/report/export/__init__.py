"""A station's record as tables, streamed to CSV, JSON or xlsx."""
