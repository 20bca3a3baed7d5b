"""The physical layer: codes, constellations and channels, as plain functions on arrays.

An LLR is log P(0)/P(1) everywhere: positive means bit 0.
"""
