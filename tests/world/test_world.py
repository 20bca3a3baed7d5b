"""Each effect against a closed form or a known statistic, on the blocks that the systems draw."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset, with_files_from
from grantfree.model import Streams
from grantfree.phy.signals import complex_normal, power
from grantfree.systems import find_system, system_names
from grantfree.world.fading import correlated_fading
from grantfree.world.impairments import SECTION, quantised
from grantfree.world.pilots import zadoff_chu
from tests.support import block_of, case_of, tally_of

PAPERS = system_names()[:-1]


def drawn(system="coded-mimo", index=0, **values):
    return block_of(load_preset(f"{system}/lecture").with_values(values).cases()[0], index)


def signal(block):
    """All that was received, flat."""
    arrays = block.arrays() if hasattr(block, "arrays") else vars(block)
    return np.concatenate([array.ravel() for name, array in arrays.items() if name.startswith("received")])


@pytest.mark.parametrize(("bits", "distortion"), [(1, 1 - 2 / np.pi), (2, 0.1188), (3, 0.03744), (5, 0.003490)])
def test_the_converter_has_the_bussgang_gain_of_the_best_uniform_quantiser(bits, distortion):
    """The distortions are from Max, “Quantizing for Minimum Distortion”, Table II."""
    sent = 7 * complex_normal(np.random.default_rng(0), 400_000)
    out = quantised(sent, bits)
    assert len(np.unique(out.real)) == 2**bits
    assert np.vdot(sent, out).real / power(sent).sum() == pytest.approx(1 - distortion, abs=2e-3)
    assert power(out - sent).sum() / power(sent).sum() == pytest.approx(distortion, rel=0.03)


@pytest.mark.parametrize("system", PAPERS)
def test_every_system_hears_the_converter_the_drift_and_the_noise_error(system):
    loud = {"ebn0_db": 30} if system == "unsourced" else {"snr_db": 40}
    ideal = signal(drawn(system, **loud)[0])

    def gain(**values):
        return np.vdot(ideal, signal(drawn(system, **loud, **values)[0])) / np.vdot(ideal, ideal)

    assert gain(noise_error_db=6) == pytest.approx(10**-0.3, rel=1e-4)
    assert gain(adc_bits=2).real == pytest.approx(1 - 0.1188, abs=0.08)
    mean_turn = quad(np.sinc, 0, 0.4)[0] / 0.4
    assert gain(phase_drift=0.4).real == pytest.approx(mean_turn, abs=0.15)
    assert gain(phase_drift=0.4).real < 0.99
    assert gain(gain_error_db=5, load_factor=2) == pytest.approx(1)


def test_a_phase_turns_steadily_by_an_even_amount_within_the_drift():
    turns = []
    for index in range(200):
        block, truth = drawn(index=index, active_users=1, snr_db=80, phase_drift=0.2)
        sent = np.r_[block.pilots[truth.active][0], block.format.constellation.modulate(truth.words)[0]]
        heard = np.r_[block.received_pilots, block.received_data] @ truth.channels[truth.active][0].conj() / sent
        slope, middle = np.polyfit(np.linspace(-0.5, 0.5, len(sent)), np.angle(heard) / (2 * np.pi), 1)
        assert abs(middle) < 1e-3
        turns.append(slope)
    assert np.abs(turns).max() < 0.2
    assert np.std(turns) == pytest.approx(0.2 / np.sqrt(3), rel=0.1)


def test_the_receiver_is_told_what_the_errors_say():
    block, truth = drawn(users=4000, gain_error_db=5, noise_error_db=3, load_factor=2)
    errors = 10 * np.log10(block.gains)
    assert (errors.mean(), errors.std()) == pytest.approx((-3, 5), abs=0.2)
    assert block.activity_prior[0] == pytest.approx(2 * 12 / 4000)
    noise = block.received_data - block.format.constellation.modulate(truth.words).T @ truth.channels[truth.active]
    assert power(noise).mean() == pytest.approx(10**-0.3, rel=0.06)


@pytest.mark.parametrize("system", ["ofdm", "noma"])
def test_the_channel_that_a_bound_is_given_stays_the_true_one(system):
    values = {"snr_db": 60, "gain_error_db": 6, "noise_error_db": 4, "activity": 0.2 if system == "noma" else 1}
    block, truth = drawn(system, **values)
    if system == "noma":
        explained = truth.signals(block.users.points) @ block.signatures
    else:
        explained = np.einsum("u,un,uan->an", np.sqrt(block.energies), truth.symbols, truth.channels)
    assert power(block.received - explained).mean() == pytest.approx(10**-0.4, rel=0.15)


def test_correlated_fading_has_the_correlation_of_its_spectrum():
    bearing, spread = 0.4, np.radians(15)
    fading = correlated_fading(np.random.default_rng(0), np.full(6000, bearing), spread, 4)

    def moment(lag):
        def wave(angle):
            return np.exp(-np.sqrt(2) * abs(angle - bearing) / spread - 1j * np.pi * lag * np.sin(angle))

        return quad(wave, -np.pi / 2, np.pi / 2, points=[bearing], complex_func=True)[0]

    expected = [moment(lag) / moment(0) for lag in range(4)]
    np.testing.assert_allclose((fading * fading[:, :1].conj()).mean(axis=0), expected, atol=0.05)


@pytest.mark.parametrize("factor", [0, 1, 8])
def test_rician_fading_has_the_fourth_moment_of_its_factor(factor):
    scenario = case_of("coded-mimo/lecture", "turbo", rician_factor=factor).setup().scenario
    powers = power(scenario.faded(Streams(0, 0), 5000))
    assert powers.mean() == pytest.approx(1, rel=0.02)
    assert np.mean(powers**2) == pytest.approx((2 + 4 * factor + factor**2) / (1 + factor) ** 2, rel=0.03)
    responses = [drawn("ofdm", index, rician_factor=factor)[1].channels for index in range(30)]
    assert power(np.array(responses)).mean() == pytest.approx(1, rel=0.1)


def test_zadoff_chu_pilots_are_orthogonal_within_a_root_and_meet_the_bound_between_roots():
    pilots = zadoff_chu(13 * 12, 13)
    same_root = np.kron(np.eye(12), np.ones((13, 13)))
    np.testing.assert_allclose(
        np.abs(pilots @ pilots.conj().T), 13 * np.eye(156) + 13**0.5 * (1 - same_root), atol=1e-4
    )


def test_fixed_pilots_stay_and_their_power_is_as_asked():
    first, second = (drawn(index=index, pilots="fixed", pilot_power_db=6)[0].pilots for index in (0, 1))
    np.testing.assert_array_equal(first, second)
    assert power(first).mean() == pytest.approx(10**0.6, rel=0.1)


def with_array(folder, name, array):
    np.save(folder / "mine.npy", array)
    return with_files_from(load_preset("coded-mimo/lecture").with_values({name: "mine.npy"}), folder).cases()[0]


def test_a_file_gives_the_channels_or_the_pilots_and_names_the_stored_results(tmp_path):
    rows = np.exp(1j * np.arange(64 * 16).reshape(64, 16) ** 2)
    np.testing.assert_allclose(block_of(with_array(tmp_path, "pilots", 3 * rows))[0].pilots, rows, atol=1e-6)
    case = with_array(tmp_path, "fading", 1e-6 * rows.reshape(8, 8, 16))
    truth = block_of(case)[1]
    assert np.abs(truth.channels[truth.active, None] - rows).max(axis=2).min(axis=1).max() < 1e-5
    assert case.key != with_array(tmp_path, "fading", rows[::-1]).key


@pytest.mark.parametrize(
    ("name", "array", "cause"),
    [
        ("fading", np.ones((5, 3)), r"shape \(5, 3\).*16 antennas"),
        ("fading", np.array([[1, np.nan]]), r"\(0, 1\) is NaN"),
        ("fading", np.array([[print]]), "holds more than numbers"),
        ("pilots", np.ones((5, 16)), "at least 64 rows"),
    ],
)
def test_a_wrong_array_is_refused_with_the_cause(tmp_path, name, array, cause):
    with pytest.raises(InputError, match=cause):
        with_array(tmp_path, name, array).setup()


def test_what_has_no_meaning_is_refused_by_name(tmp_path):
    case = with_array(tmp_path, "fading", np.ones((2, 16)))
    with pytest.raises(InputError, match="rician_factor has no meaning"):
        replace(case, scenario=tuple((dict(case.scenario) | {"rician_factor": 1.0}).items())).setup()
    with pytest.raises(InputError, match="zadoff-chu has 42 sequences"):
        drawn(pilots="zadoff-chu", pilot_length=8)
    with pytest.raises(InputError, match="not loaded"):  # as from a link, which must never open a file
        drawn(fading=str(tmp_path / "mine.npy"))


@pytest.mark.parametrize(("system", "receiver"), [(s, r.name) for s in PAPERS for r in find_system(s).receivers])
def test_every_receiver_is_finite_at_the_ends_of_every_range(system, receiver, thorough):
    specs = find_system(system).scenario.specs()
    ends = {name: spec.bounds for name, spec in specs.items() if spec.section == SECTION and spec.numeric}
    ends["adc_bits"] = (1, 16)
    settings = [{name: pair[side] for name, pair in ends.items()} for side in (0, 1)]
    settings += [{name: end} for name, pair in ends.items() for end in pair] * thorough
    for values in settings:
        assert tally_of(case_of(f"{system}/lecture", receiver, **values), 1).blocks == 1
