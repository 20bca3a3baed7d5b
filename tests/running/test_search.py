import numpy as np
import pytest

from grantfree.running.search import search
from grantfree.statistics.intervals import Moments
from grantfree.statistics.sequential import side_of
from tests.claims.test_claims import UNCODED, ebn0_for
from tests.support import InProcess


def test_a_search_brackets_the_closed_form_and_spends_little_far_from_it():
    experiment = UNCODED.with_show({"target": 0.02}).with_blocks(10_000)
    [answer], result = search(InProcess(), experiment, "ebn0_db", (10, -2), lambda _: None)
    assert answer.fails < ebn0_for(0.02) < answer.meets < answer.fails + 2
    assert answer.estimate == pytest.approx(ebn0_for(0.02), abs=0.15)
    assert result.rows[0].tally.blocks < 200


def test_a_search_says_so_when_the_target_is_outside_the_range():
    [answer], _ = search(InProcess(), UNCODED.with_show({"target": 0.02}), "ebn0_db", (-5, 0), lambda _: None)
    assert (answer.estimate, answer.meets, answer.fails) == (None, None, 0)


@pytest.mark.parametrize(("rate", "size", "burst"), [(0.1, 1, 1), (0.5, 1, 1), (0.01, 40, 1), (0.01, 40, 40)])
def test_a_look_after_every_few_blocks_does_not_add_to_the_risk(rate, size, burst):
    """With the target at the true rate, either verdict is false."""
    errors = burst * np.random.default_rng(0).binomial(size // burst, rate, (100, 2000)).astype(float)
    looks = np.unique(np.geomspace(1, 2000, 40).astype(int))

    def sides(e, target):
        sums = (Moments(n, 0, e[:n].sum(), n * size, e[:n] @ e[:n], e[:n].sum() * size, n * size**2) for n in looks)
        return {side_of(each, target, 0.05) for each in sums}

    assert np.mean([sides(e, rate) != {0} for e in errors]) <= 0.05
    assert -1 in sides(errors[0], min(4 * rate, 0.9))
    assert 1 in sides(errors[0], rate / 8)


def test_what_searches_call_sure_holds_the_closed_form_on_many_seeds(thorough):
    crossing = ebn0_for(1 - 0.9 ** (1 / 24))
    experiment = UNCODED.with_values({"data_length": 24}).with_show({"metric": "bler", "target": 0.1}).with_blocks(2000)
    for seed in range(100) if thorough else [16]:
        [answer], _ = search(InProcess(), experiment.with_seed(seed), "ebn0_db", (3, 8), lambda _: None)
        assert answer.fails < crossing < answer.meets < answer.fails + 2, seed
