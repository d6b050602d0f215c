"""Convex switching problems: how to state, solve, bound and save them."""
