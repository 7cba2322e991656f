"""Ticks through the store: in order among other messages, throttled, and kept for a time."""
