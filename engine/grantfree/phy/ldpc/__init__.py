"""Binary LDPC codes: building, reading, encoding and sum-product decoding."""

from grantfree.phy.ldpc.alist import LONGEST_CODE, read_alist
from grantfree.phy.ldpc.code import LdpcCode
from grantfree.phy.ldpc.construction import regular_code
from grantfree.phy.ldpc.decoder import Decoded, decode

__all__ = ["LONGEST_CODE", "Decoded", "LdpcCode", "decode", "read_alist", "regular_code"]
