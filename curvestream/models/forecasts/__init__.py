"""Forecasts of the curve, their baselines, and the backtest that compares them."""
