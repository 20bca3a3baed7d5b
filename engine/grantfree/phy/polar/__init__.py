"""Polar codes of any length: construction, encoding and CRC-aided list decoding."""

from grantfree.phy.polar.code import PolarCode, polar_code
from grantfree.phy.polar.decoder import list_decode

__all__ = ["PolarCode", "list_decode", "polar_code"]
