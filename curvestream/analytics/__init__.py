"""Pure: pricing, comparing, calibrating and backtests."""
