"""Parity-check matrices, in the forms that people keep them. Each reader gives a sparse matrix of ones."""

from grantfree.formats.codes.code_file import CodeFile, LiftingError, lifted_name, read_code

__all__ = ["CodeFile", "LiftingError", "lifted_name", "read_code"]
