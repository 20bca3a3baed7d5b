"""The boxes of a receiver's block diagram, on plain arrays. These names are public; see docs/stages.md.

A received signal is [time, antennas], and equals symbolsᵀ · channels plus noise. What belongs to users has one row for
each. An LLR is positive for bit 0. No stage changes its arguments, and a wrong shape raises `grantfree.InputError`.
"""

from grantfree.stages.coding import decode_ldpc, demap, ldpc_code, modulate, remap
from grantfree.stages.detectors import Detection, amp, covariance, greedy, lasso
from grantfree.stages.equalisers import SoftSymbols, expectation_propagation, matched_filter, mmse, zero_forcing
from grantfree.stages.estimators import ChannelFit, DataAidedFit, data_aided, lmmse

__all__ = [
    "ChannelFit",
    "DataAidedFit",
    "Detection",
    "SoftSymbols",
    "amp",
    "covariance",
    "data_aided",
    "decode_ldpc",
    "demap",
    "expectation_propagation",
    "greedy",
    "lasso",
    "ldpc_code",
    "lmmse",
    "matched_filter",
    "mmse",
    "modulate",
    "remap",
    "zero_forcing",
]
