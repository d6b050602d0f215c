"""Benchmarks beside the peers. Run `python -m bench` from the project's root."""
