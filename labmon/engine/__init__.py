"""Readings to events, and events to state. No I/O and no clock: time is an argument."""
