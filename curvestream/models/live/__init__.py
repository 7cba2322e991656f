"""The estimate of a market within the day, from ticks. Rates are in basis points."""
