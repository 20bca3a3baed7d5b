"""Experiments: what to simulate, how to share the work out, and how sure the numbers are."""
