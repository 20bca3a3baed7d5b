"""Binary LDPC codes: building, encoding and sum-product decoding."""

from grantfree.phy.ldpc.code import LdpcCode
from grantfree.phy.ldpc.construction import LONGEST_REGULAR_CODE, regular_code
from grantfree.phy.ldpc.decoder import Decoded, decode

__all__ = ["LONGEST_REGULAR_CODE", "Decoded", "LdpcCode", "decode", "regular_code"]
