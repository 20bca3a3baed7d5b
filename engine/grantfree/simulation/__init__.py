"""Receivers meeting blocks, in one process."""
