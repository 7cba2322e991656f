"""The Python door: `connect` and `read`."""
