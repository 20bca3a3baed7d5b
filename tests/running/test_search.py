import numpy as np
import pytest
from scipy.special import erfcinv

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset
from grantfree.running.search import Search, SearchPlan
from grantfree.statistics.intervals import Moments
from grantfree.statistics.sequential import side_of
from tests.claims.test_claims import UNCODED, ebn0_for
from tests.support import InProcess

SHORT = UNCODED.with_sweep({}).with_show({"metric": "bler", "target": 0.3})


def search(experiment, ends, runner=None):
    return Search(SearchPlan.of(experiment.with_sweep({}), "ebn0_db", ends)).run(runner or InProcess())


def test_a_search_brackets_the_closed_form_and_spends_little_far_from_it():
    outcome = search(UNCODED.with_show({"target": 0.2}).with_blocks(200), (4, -12))
    [answer] = outcome.answers
    assert answer.fails < ebn0_for(0.2) < answer.meets < answer.fails + 9
    assert answer.estimate == pytest.approx(ebn0_for(0.2), abs=0.15)
    assert outcome.rows[0].tally.blocks < 200


def test_a_search_says_so_when_the_target_is_outside_the_range():
    [answer] = search(UNCODED.with_show({"target": 0.02}), (-5, 0)).answers
    assert (answer.estimate, answer.meets, answer.fails, answer.low, answer.high) == (None, None, 0, 0, None)


def test_a_sweep_follows_the_closed_form_and_starts_from_each_neighbour():
    lengths = [24, 48]
    plan = SearchPlan.of(SHORT.with_sweep({"data_length": lengths}).with_blocks(128), "ebn0_db", (-10, 14))
    outcome = Search(plan).run(InProcess())
    for length, answer in zip(lengths, outcome.answers, strict=True):
        exact = 10 * np.log10(erfcinv(2 * (1 - 0.7 ** (1 / length))) ** 2)
        assert answer.fails <= answer.low < exact < answer.high <= answer.meets
        assert answer.high - answer.low < 2
    tried = [[row.point["ebn0_db"] for row in outcome.rows if row.point["data_length"] == each] for each in lengths]
    assert [np.ptp(each) < 8 for each in tried] == [False, True]


@pytest.mark.parametrize(
    ("sweep", "name", "cause"),
    [
        ({"antennas": [8]}, "antennas", "both swept and searched"),
        ({"antennas": [8], "snr_db": [0]}, "active_users", "one parameter"),
        ({"antennas": [8]}, "modulation", "a number"),
        ({"power_dbm": [8]}, "active_users", "has an effect only"),
    ],
)
def test_an_impossible_search_is_refused_at_once(sweep, name, cause):
    with pytest.raises(InputError, match=cause):
        SearchPlan.of(load_preset("coded-mimo/lecture").with_sweep(sweep), name)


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
    target, blocks, width = (0.1, 2000, 2) if thorough else (0.5, 200, 2.5)
    crossing = ebn0_for(1 - (1 - target) ** (1 / 24))
    experiment = SHORT.with_values({"data_length": 24}).with_show({"target": target}).with_blocks(blocks)
    for seed in range(100) if thorough else [16]:
        [answer] = search(experiment.with_seed(seed), (0, 8)).answers
        assert answer.fails < crossing < answer.meets < answer.fails + width, seed
