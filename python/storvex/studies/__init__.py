"""Backtests, sizing and sweeps."""
