"""Mappers, demappers and the LDPC decoder."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.errors import InputError
from grantfree.formats.codes import CodeFile, read_code
from grantfree.inference.denoisers import symbol_posterior
from grantfree.phy import ldpc
from grantfree.phy.constellation import Constellation
from grantfree.stages.equalisers import SoftSymbols
from grantfree.stages.shapes import Shapes, constellation_of, numbers, positive

_NO_EVIDENCE = 1e20


def modulate(bits: ArrayLike, modulation: str = "qpsk") -> Complexes:
    """Gray-labelled symbols of unit mean power: [users, bits] → [users, time]."""
    constellation = constellation_of(modulation)
    checked = _whole_symbols("bits", bits, constellation)
    if not np.isin(checked, (0, 1)).all():
        raise InputError("bits must hold only 0 and 1.")
    return constellation.modulate(checked.astype(np.uint8))


def demap(symbols: SoftSymbols, modulation: str = "qpsk", priors: ArrayLike | None = None) -> Reals:
    """The exact LLRs [users, bits] of an equaliser's answer. Given `priors` for the bits, each LLR is extrinsic."""
    shapes, constellation = Shapes(), constellation_of(modulation)
    mean = shapes.complexes("symbols.mean", symbols[0], "users", "time")
    variance = np.maximum(shapes.reals("symbols.variance", symbols[1], "users", "time"), 1e-12).astype(np.float32)
    if priors is not None:
        shapes = Shapes(users=(len(mean), "symbols"), bits=(mean.shape[1] * constellation.bits_per_symbol, "symbols"))
        priors = shapes.matched("priors", numbers("priors", priors, np.float32), "users", "bits")
    return constellation.demodulate(mean, variance, priors)


def remap(llrs: ArrayLike, modulation: str = "qpsk") -> SoftSymbols:
    """The symbols that a decoder's `llrs` [users, bits] stand for, as a prior for an equaliser or an estimator."""
    constellation = constellation_of(modulation)
    priors = _whole_symbols("llrs", llrs, constellation)
    unseen = np.zeros((len(priors), priors.shape[1] // constellation.bits_per_symbol), np.complex64)
    return SoftSymbols(*symbol_posterior(constellation, unseen, np.full((len(priors), 1), _NO_EVIDENCE), priors))


def ldpc_code(source: tuple[int, int] | str | Path | Any) -> ldpc.LdpcCode:
    """A regular code of this (length, dimension), or the code of a parity-check matrix or of a file that holds one.

    It has a `length` and a `dimension`. Its `encode` takes bits [words, dimension], and puts them at its
    `information_positions`.
    """
    if isinstance(source, str | Path):
        return read_code(str(source))
    if isinstance(source, tuple) and np.shape(source) == (2,):
        length, dimension = (round(positive(*each)) for each in zip(("length", "dimension"), source, strict=True))
        if not dimension + 3 <= length <= ldpc.LONGEST_REGULAR_CODE:
            raise InputError(f"A regular code needs at least 3 checks, and at most {ldpc.LONGEST_REGULAR_CODE} bits.")
        return ldpc.regular_code(length, dimension)
    matrix: Any = source
    if not issparse(source):
        matrix = Shapes().matched("The matrix", numbers("The matrix", source, np.float32), "checks", "bits")
    checks = csr_array(matrix, copy=True)
    checks.eliminate_zeros()
    if not checks.nnz or (checks.data != 1).any():
        raise InputError("A parity-check matrix must hold ones, and otherwise zeros.")
    return read_code(CodeFile("The matrix", checks.astype(np.uint8)))


def decode_ldpc(llrs: ArrayLike, code: ldpc.LdpcCode, *, iterations: int = 25) -> ldpc.Decoded:
    """Sum-product decoding of `llrs` [words, bits], each word until it satisfies every check.

    The answer has the `bits`, their `posterior` and `extrinsic` LLRs, and whether each word is `valid`.
    """
    checked = Shapes(bits=(code.length, "the code")).matched("llrs", numbers("llrs", llrs, np.float32), "words", "bits")
    return ldpc.decode(code, checked, max(round(positive("iterations", iterations)), 1))


def _whole_symbols(name: str, given: ArrayLike, constellation: Constellation) -> Reals:
    array = Shapes().matched(name, numbers(name, given, np.float32), "users", "bits")
    if array.shape[1] % constellation.bits_per_symbol:
        raise InputError(f"{name} has {array.shape[1]} columns, and a symbol takes {constellation.bits_per_symbol}.")
    return array
