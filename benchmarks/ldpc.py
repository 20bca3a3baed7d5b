"""Our decoder beside Sionna's, on the same words of the WiMAX (576, 288) code at 2 dB, with at most 20 iterations.

Sionna is no dependency of ours: install `sionna-no-rt` to run this.
"""

import importlib.util
import time

import numpy as np

from grantfree.formats.codes import read_code
from grantfree.phy import ldpc
from tests.support import REFERENCE

WORDS, ITERATIONS = 4000, 20
MATRIX = REFERENCE / "alist/WIMAX_288_576.alist"


def main():
    if not (MATRIX.exists() and importlib.util.find_spec("sionna")):
        print(f"skipped: it needs Sionna, and {MATRIX.name} from AFF3CT in {MATRIX.parent}")
        return
    import torch
    from sionna.phy.fec.ldpc import LDPCBPDecoder

    torch.set_num_threads(1)
    code, random, variance = read_code(MATRIX), np.random.default_rng(1), 10**-0.2
    words = code.encode(random.integers(0, 2, (WORDS, code.dimension), np.uint8))
    llrs = (2 / variance * (1 - 2.0 * words + variance**0.5 * random.standard_normal(words.shape))).astype(np.float32)
    theirs = LDPCBPDecoder(code.checks.toarray().astype(float), cn_update="boxplus-phi", num_iter=ITERATIONS)

    def measure(decode, batch):
        decode(llrs[:batch])
        began = time.process_time()
        bits = np.vstack([decode(llrs[start : start + batch]) for start in range(0, WORDS, batch)])
        return (time.process_time() - began) / WORDS * 1e6, int((bits != words).any(axis=1).sum())

    with torch.no_grad():  # at whichever batch size suits it best
        slow, lost = min(measure(lambda x: theirs(torch.from_numpy(-x)).numpy(), batch) for batch in (50, 200, 1000))
    print(f"Sionna, {WORDS} words: {slow:.0f} µs a word, {lost} wrong")
    for schedule in ("flooding", "layered"):
        layered = schedule == "layered"
        quick, lost = measure(lambda x, layered=layered: ldpc.decode(code, x, ITERATIONS, layered=layered).bits, 200)
        print(f"ours, {schedule}: {quick:.1f} µs a word, {slow / quick:.0f} times faster, {lost} wrong")
