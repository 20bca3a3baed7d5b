"""Tallies of blocks, and what can be concluded from them."""
