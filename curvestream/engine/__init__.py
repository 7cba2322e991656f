"""Pure: a market's state and its quotes in, the new state and the results out."""
