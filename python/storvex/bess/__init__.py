"""Batteries, their prices and their markets, as switching problems."""
