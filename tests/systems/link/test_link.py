import numpy as np
import pytest
from scipy.stats import beta, norm

from grantfree.simulation.trace import predict
from tests.support import REFERENCE, case_of, measure, needs_reference


def published_frame_errors(schedule):
    """(errors, frames) by Eb/N0, from AFF3CT's reference curve."""
    text = (REFERENCE / f"curves/LDPC_N576_K288_{schedule}_SPA_i100_WiMAX.txt").read_text()
    rows = [line.replace("|", " ").split() for line in text.splitlines() if "|" in line and not line.startswith("#")]
    return {float(row[1]): (float(row[4]), float(row[2])) for row in rows}


@needs_reference
@pytest.mark.parametrize(("schedule", "published"), [("layered", "hlayered"), ("flooding", "flooding")])
@pytest.mark.parametrize(("ebn0_db", "blocks"), [(1.0, 300), (1.5, 800), (2.0, 1500), (2.5, 3000)])
def test_the_wimax_code_agrees_with_aff3ct(schedule, published, ebn0_db, blocks, thorough):
    blocks *= 10 if thorough else 1
    code = str(REFERENCE / "alist/WIMAX_288_576.alist")
    ours = measure(case_of("link/ldpc", "soft", code=code, schedule=schedule, ebn0_db=ebn0_db), blocks)["bler"]
    errors, frames = published_frame_errors(published)[ebn0_db]
    assert ours.low <= beta.ppf(0.975, errors + 1, frames - errors)
    assert ours.high >= beta.ppf(0.025, errors, frames - errors + 1)


def textbook_ber(modulation, ebn0):
    if modulation != "16qam":
        return norm.sf(np.sqrt(2 * ebn0))
    distance = np.sqrt(0.8 * ebn0)
    return (3 * norm.sf(distance) + 2 * norm.sf(3 * distance) - norm.sf(5 * distance)) / 4


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("bpsk", 0), ("bpsk", 5), ("qpsk", 4), ("16qam", 4), ("16qam", 8)])
def test_uncoded_errors_match_the_closed_forms(modulation, ebn0_db):
    case = case_of("link/uncoded", "soft", modulation=modulation, ebn0_db=ebn0_db, data_length=4000)
    found, theory = measure(case, 100), predict(case)["closed form"]
    assert theory["ber"] == pytest.approx(textbook_ber(modulation, 10 ** (ebn0_db / 10)), rel=1e-5)
    for name in ("ber", "ser"):
        assert found[name].value == pytest.approx(theory[name], rel=4 / np.sqrt(found[name].events))


def test_soft_decisions_beat_hard_ones():
    soft, hard = (measure(case_of("link/ldpc", name, ebn0_db=2.5), 60)["bler"] for name in ("soft", "hard"))
    assert soft.high < hard.low


AFF3CT_POLAR = {0.9: 0.515, 1.0: 0.388, 1.1: 0.252, 1.2: 0.188, 1.3: 0.105, 1.4: 0.0614, 1.5: 0.0359, 1.6: 0.0183}
"""BLER by Eb/N0, from Polar_N2048_K1024_ASCL_L008_CRC32_SPC4_p32 in AFF3CT's error rate references."""


@pytest.mark.parametrize("ebn0_db", [1.0, 1.3, 1.5])
def test_the_polar_list_decoder_is_within_a_tenth_of_a_decibel_of_aff3ct(ebn0_db, thorough):
    """The same 1056 inputs and the same noise. Our CRC has 24 bits and theirs 32, which leaves 8 more bits of data."""
    values = {"code": "polar", "data_length": 2048, "code_rate": 1032 / 2048, "crc": "crc24a", "list_size": 8}
    case = case_of("link/ldpc", "soft", ebn0_db=ebn0_db + 10 * np.log10(1024 / 1032), **values)
    ours = measure(case, 5000 if thorough else 400)["bler"]
    assert ours.high > AFF3CT_POLAR[round(ebn0_db + 0.1, 1)]
    assert ours.low < AFF3CT_POLAR[round(ebn0_db - 0.1, 1)]


def normal_approximation(length, dimension, ebn0_db):
    """The BLER of the best code on the binary-input Gaussian channel (Polyanskiy, Poor and Verdú)."""
    mean, (nodes, weights) = 4 * dimension / length * 10 ** (ebn0_db / 10), np.polynomial.hermite_e.hermegauss(60)
    density = 1 - np.logaddexp(0, -mean - np.sqrt(2 * mean) * nodes) / np.log(2)
    capacity = np.average(density, weights=weights)
    dispersion = np.average((density - capacity) ** 2, weights=weights)
    return norm.sf((length * capacity - dimension + np.log2(length) / 2) / np.sqrt(length * dispersion))


def test_the_benchmarks_polar_code_is_within_half_a_decibel_of_the_best_possible(thorough):
    values = {"code": "polar", "data_length": 256, "code_rate": 82 / 256, "crc": "crc11", "list_size": 256}
    ours = measure(case_of("link/ldpc", "soft", ebn0_db=0.75, **values), 10_000 if thorough else 800)["bler"]
    assert normal_approximation(256, 82, 0.75) < ours.low < ours.high < normal_approximation(256, 82, 0.25)
