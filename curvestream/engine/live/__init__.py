"""A market within the day: ticks in; the estimate, its curves and its alerts out."""
