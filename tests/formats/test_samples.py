"""One small file of each kind that researchers have, with its right answer."""

import gzip
import io
import json
import pickle
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load, load_preset
from grantfree.formats.codes import CodeFile, lifted_name, read_code
from grantfree.formats.curves import CurveFile
from grantfree.plots.charts.overlay import fitting_curves
from tests.support import damaged, opened

SAMPLES = Path(__file__).with_name("samples")
ANSWERS = json.loads((SAMPLES / "answers.json").read_text())
REFUSED = {
    "name_equals_value.log": "Convert it to CSV",
    "vectors.json": "Convert it to CSV",
    "no_x_column.txt": "no x column",
    **dict.fromkeys(["index_pairs.txt", "row_lists.txt", "dvb_addresses_N16200.txt"], "Convert it to an alist"),
    **dict.fromkeys(["neal_print.txt", "neal.pchk"], "Neal"),
}
IN_OUR_PROCESS = [name for name in ANSWERS if not name.endswith((".mat", ".fig", ".xlsx", ".mtx"))]


def understood(name, content=None):
    content, answer = (SAMPLES / name).read_bytes() if content is None else content, ANSWERS[name]
    if "n" in answer:
        code = read_code(CodeFile.parse(lifted_name(name, answer["z"]) if "z" in answer else name, content))
        return answer | {"n": code.variables, "k": code.dimension}
    return sorted(np.column_stack([each.x, each.y]).tolist() for each in CurveFile.parse(name, content).curves())


@pytest.mark.parametrize("name", sorted(ANSWERS.keys() - REFUSED.keys()))
def test_each_kind_gives_its_right_answer(name):
    assert understood(name) == (ANSWERS[name] if "n" in ANSWERS[name] else sorted(ANSWERS[name]["curves"]))


@pytest.mark.parametrize(("name", "advice"), REFUSED.items())
def test_a_rare_kind_is_refused_with_what_to_do(name, advice):
    with pytest.raises(InputError, match=advice):
        understood(name)


def test_an_overlay_takes_the_plots_metric_and_says_what_it_left_out():
    file = CurveFile.at(SAMPLES / "status_column.log")
    [curve] = fitting_curves(file, load_preset("coded-mimo/lecture"))
    taken, left_out = file.account([curve]).split("Left out")
    assert curve.y[0] == 0.4
    assert "x from 'EbNo [dB]' and y from 'BLER'" in taken
    assert "'BER'" in left_out
    assert [each.metric for each in CurveFile.at(SAMPLES / "spelled_metrics.csv").curves()] == ["ber", "bler"]


def test_totals_are_no_point_and_a_label_may_have_a_line_break():
    file = CurveFile.parse("a", b'SNR,"Turbo\nreceiver"\n0,0.4\n1,0.1\n2,0.01\nTotal,0.51')
    [curve] = file.curves()
    assert (curve.label, curve.x.tolist()) == ("Turbo receiver", [0, 1, 2])
    assert "'Total', and is left out" in file.account([curve])


def test_a_name_that_is_spelled_two_ways_is_one_curve_unless_both_have_the_same_x():
    text = b"who,snr,ber\nOurs,1,0.5\nours.,2,0.3\nB,1,0.4\nB,2,0.2\nb,1,0.1\nb,2,0.01"
    assert [each.y.tolist() for each in CurveFile.parse("a", text).curves()] == [[0.5, 0.3], [0.4, 0.2], [0.1, 0.01]]


def test_a_base_matrix_is_lifted_to_shifted_identities_and_needs_its_size(tmp_path):
    (tmp_path / "base.txt").write_text("0 2 -1\n1 - 3")
    (tmp_path / "e.toml").write_text('system = "link"\n[scenario]\ncode = "base.txt@Z=4"')
    blocks = [[np.roll(np.eye(4), shift, 1) * (shift >= 0) for shift in row] for row in ([0, 2, -1], [1, -1, 3])]
    np.testing.assert_array_equal(load(tmp_path / "e.toml").scenario["code"].checks.toarray(), np.block(blocks))
    with pytest.raises(InputError, match="--lifting"):
        CodeFile.at(tmp_path / "base.txt")
    with pytest.raises(InputError, match="made for a larger lifting size"):
        CodeFile.at(tmp_path / "base.txt@Z=3")


@settings(max_examples=500)
@given(st.sampled_from(IN_OUR_PROCESS), st.data())
def test_a_damaged_file_is_read_or_gives_our_own_error(name, data):
    with suppress(InputError):
        assert understood(name, data.draw(damaged((SAMPLES / name).read_bytes())))


@pytest.mark.parametrize("name", ["figure.fig", "v73.mat", "table.xlsx", "matrix_market.mtx", "code.alist.gz"])
def test_a_container_that_is_cut_short_says_so(name):
    content = (SAMPLES / name).read_bytes()
    with pytest.raises(InputError, match="damaged, cut short"):
        understood(name, content[: 2 * len(content) // 3])


def test_the_limits_hold_after_unpacking():
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", bytes(21_000_000))
    scipy.io.savemat(matlab := io.BytesIO(), {"x": np.zeros(3_000_000)}, do_compression=True)
    for content in (gzip.compress(bytes(21_000_000), 1), packed.getvalue(), matlab.getvalue()):
        with pytest.raises(InputError, match="unpacks to more than the limit of 20 MB"):
            CurveFile.parse("large", content)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.save(file := io.BytesIO(), np.array([Trap()]))
    for content in (file.getvalue(), pickle.dumps(Trap())):
        for kind in (CurveFile, CodeFile):
            with pytest.raises(InputError):
                kind.parse("trap", content)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("given", "values"),
    [("0:2:10", [0, 2, 4, 6, 8, 10]), ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]), ("3:-2:0", [3, 1]), ("−1:1", [-1, 0, 1])],
)
def test_a_range_is_typed_as_in_matlab(given, values):
    lecture = load_preset("coded-mimo/lecture")
    for each in ([given], np.array(values), iter(values)):
        assert list(lecture.with_sweep({"snr_db": each}).sweep["snr_db"]) == values
    for mark in ":=":
        assert list(opened(f"sweep=snr_db{mark}{given}")[0].experiment.sweep["snr_db"]) == values


@pytest.mark.parametrize(
    ("given", "cause"), [("0:0:1", "empty"), ("5:1", "empty"), ("0:1e-9:1", "limit"), ("a:b", "FIRST")]
)
def test_a_wrong_range_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        load_preset("coded-mimo/lecture").with_sweep({"snr_db": [given]})
