"""Estimators that several receivers share, as plain functions on arrays.

Signals are scaled so that the noise has variance 1. A user is a row: channels are [users, antennas], symbols
are [users, time], and what is received is [time, antennas], so that received = symbolsᵀ · channels + noise.
"""
