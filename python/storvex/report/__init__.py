"""Plots, the HTML report and CSV output."""
