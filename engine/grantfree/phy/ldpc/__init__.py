"""Binary LDPC codes: building, reading, encoding and sum-product decoding."""

from grantfree.phy.ldpc.code import LdpcCode
from grantfree.phy.ldpc.construction import LONGEST_REGULAR_CODE, regular_code
from grantfree.phy.ldpc.decoder import Decoded, decode
from grantfree.phy.ldpc.files import CodeFile, read_code

__all__ = ["LONGEST_REGULAR_CODE", "CodeFile", "Decoded", "LdpcCode", "decode", "read_code", "regular_code"]
