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
