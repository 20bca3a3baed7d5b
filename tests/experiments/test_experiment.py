import tomllib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grantfree.base.errors import InputError
from grantfree.experiments.documents import from_document, load, load_preset, parse_toml, to_toml
from tests.support import damaged

LECTURE = load_preset("coded-mimo/lecture")
PLAIN = """
system = "coded-mimo"
title = "Where the separate design gives up"
receivers = ["Turbo", "separate"]
seed = 1

[scenario]
antennas = 16.0
modulation = "16-QAM"
turbo.threshold = 0.5

[sweep]
active_users = [8, 12, 16]

[stop]
max_blocks = 2e3
"""


def test_a_file_typed_by_hand_is_understood_and_written_back(tmp_path):
    (tmp_path / "mine.toml").write_text(PLAIN, encoding="utf-8-sig", newline="\r\n")
    experiment = load(tmp_path / "mine.toml")
    assert experiment.receivers == ("turbo", "separate")
    assert [experiment.value(name) for name in ("antennas", "modulation", "turbo.threshold", "separate.threshold")] == [
        16,
        "16qam",
        0.5,
        0.4,
    ]
    assert experiment.stop["max_blocks"] == 2000
    assert from_document(tomllib.loads(to_toml(experiment))) == experiment


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("antennas", "antenas", "Did you mean 'antennas'"),
        ("[stop]", "[stopp]", "Did you mean 'stop'"),
        ("max_blocks", "max_block", "Did you mean 'max_blocks'"),
        ("16.0", "16.5", "antennas must be a whole number from 1 to 2048"),
        ("16.0", "nan", "antennas must be"),
        ("16.0", "true", "antennas must be"),
        ("[8, 12, 16]", "[]", "has no values"),
        ('["Turbo", "separate"]', '"turbo"', "list of names"),
        ("seed = 1", "seed = ", "line 5"),
        ("seed = 1", "format = 9", "format 9"),
        ('system = "coded-mimo"', "", "names no system"),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, old, new, cause):
    (tmp_path / "mine.toml").write_text(PLAIN.replace(old, new))
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "mine.toml")


def test_a_code_file_is_looked_for_beside_the_experiment(tmp_path):
    (tmp_path / "mine.toml").write_text('system = "link"\n[scenario]\ncode = "codes/mine.alist"')
    (tmp_path / "codes").mkdir()
    (tmp_path / "codes/mine.alist").write_text("1101\n0111")
    assert str(load(tmp_path / "mine.toml").value("code")) == str(tmp_path.resolve() / "codes/mine.alist")


def test_a_bare_setting_reaches_every_chosen_receiver_that_has_it():
    changed = LECTURE.with_values({"outer_iterations": 3})
    assert [dict(case.settings).get("outer_iterations") for case in changed.cases()] == [3, 3, None, None]
    with pytest.raises(InputError, match="belongs to covariance"):
        LECTURE.with_values({"sweeps": 3})


def test_fixing_a_swept_parameter_runs_that_one_value():
    assert LECTURE.with_fixed({"active_users": "7"}).points() == [{"active_users": 7}]


def test_a_parameter_without_effect_is_refused_and_not_ignored():
    with pytest.raises(InputError, match="only when path_loss is equal"):
        load_preset("coded-mimo/paper").with_fixed({"snr_db": 3})


@given(
    st.sampled_from(list(LECTURE.specs())), st.text() | st.floats() | st.integers() | st.none() | st.lists(st.none())
)
def test_any_value_is_taken_within_bounds_or_refused_by_name(name, given):
    spec = LECTURE.specs()[name]
    try:
        value = LECTURE.with_values({name: given}).value(name)
    except InputError as error:
        value = error
    if isinstance(value, InputError):
        assert str(value).startswith(f"{name} must be {spec.allowed}")
    else:
        assert (
            spec.bounds[0] <= value <= spec.bounds[1] if spec.numeric else spec.kind == "code" or value in spec.choices
        )


TIDY = """system = "coded-mimo"
title = "Turbo – “mine”"
receivers = ["turbo"]
[scenario]
snr_db = -3.0
modulation = "16qam"
[stop]
max_blocks = 100000
"""
BY_HAND = """System = “Coded MIMO”   # it's mine
title = "Turbo – “mine”"
Receivers = ['Turbo']
[Scenario]
SNR-dB\u00a0= −3
modulation = "16-QAM"
[stop]
Max_Blocks = 1e5
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_typed_by_hand_means_what_a_tidy_one_does(encoding):
    typed = from_document(parse_toml(BY_HAND.replace("\n", "\r\n").encode(encoding)))
    assert typed == from_document(parse_toml(TIDY.encode()))
    assert (typed.title, typed.value("path_loss")) == ("Turbo – “mine”", "equal")


@settings(max_examples=400)
@given(st.sampled_from([TIDY, to_toml(load_preset("coded-mimo/figure-10"))]).map(str.encode).flatmap(damaged))
def test_a_damaged_file_gives_an_experiment_or_our_own_error(content):
    with suppress(InputError):
        assert from_document(parse_toml(content)).cases()
