import csv
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset
from grantfree.formats.curves import CurveFile
from grantfree.plots.charts.overlay import fitting_curves
from tests.support import REFERENCE, damaged, needs_reference

LABELS = ["Turbo é", "My code (n=100)", "BER two"]


def read(text, *chosen, by=""):
    file = CurveFile.parse("mine.csv", text if isinstance(text, bytes) else text.encode()).choosing(chosen, by)
    return {curve.label: (curve.x.tolist(), curve.y.tolist()) for curve in file.curves()}


@st.composite
def tables(draw):
    """A file in some form, and the curves that it holds."""
    xs = draw(st.lists(st.integers(-80, 160).map(lambda n: n / 4), min_size=2, max_size=8, unique=True))
    labels = LABELS[: draw(st.integers(1, 3))]
    rates = st.sampled_from([0.0, 1.0, 0.5, 0.125, 3.25e-7, 1e-12])
    rows = [[x, *(draw(rates | st.none() if i else rates) for _ in labels)] for i, x in enumerate(xs)]
    delimiter = draw(st.sampled_from([",", ";", "\t", " ", " | "]))
    mark, style = draw(st.sampled_from("." if delimiter == "," else ".,")), draw(st.sampled_from(["g", ".6e"]))
    minus, named = draw(st.sampled_from("-−")), draw(st.booleans()) or max(xs) <= 1

    def line(cells):
        return "".join(cell.rjust(18) for cell in cells) if delimiter == " " else delimiter.join(cells)

    def cell(value):
        return "" if value is None else format(value, style).replace(".", mark).replace("-", minus)

    lines = draw(st.sampled_from([[], ["Results of run 3", ""], ["# made on 3 4 2026", "#"]]))
    lines = [*lines, *[line(["SNR (dB)", *labels])] * named]
    gaps = draw(st.booleans())  # where x starts again after a gap, so does a curve
    for row in sorted(rows) if gaps else rows:
        lines += [line(list(map(cell, row))), *[line([""] * len(row))] * (gaps and draw(st.booleans()))]
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", *["cp1252", "utf-16-le"] * (minus == "-")]))
    points = [sorted((row[0], row[i]) for row in rows if row[i] is not None) for i in range(1, len(labels) + 1)]
    return text.encode(encoding), [tuple(map(list, zip(*each, strict=True))) for each in points], labels * named


@settings(max_examples=300)
@given(tables())
def test_any_curves_read_back_the_same_from_every_form(table):
    content, curves, labels = table
    found = read(content)
    assert list(found.values()) == curves
    assert list(found) == labels or not labels


@settings(max_examples=500)
@given(tables().flatmap(lambda table: damaged(table[0])))
def test_a_damaged_file_gives_finite_curves_or_our_own_error(content):
    with suppress(InputError):
        assert all(np.isfinite(curve).all() for curve in read(content).values())


TWO = {"a": ([1, 2], [0.5, 0.25]), "b": ([1, 2], [0.1, 0])}


@pytest.mark.parametrize(
    "text",
    [
        ",snr,a,b\n0,1,0.5,0.1\n1,2,0.25,0",
        "a,,b,\nX,Y,X,Y\n1,0.5,2,0\n2,0.25,1,0.1",
        "snr,a,snr,b\n2,0.25,1,0.1\n1,0.5,2,0",
        'sep=,\nsnr,a,b,\n1,"0,5","0,1",\n2,"0,25",0,\nSource: a paper',
        "snr\ta\tb\tframes\n1\t50%\t10 %\t1,000\n2\t25%\t0%\t20,000",
        "| snr | a | b |\n|---|---|---|\n| 1 | .5 | 1D-1 |\n| 2 | .25 | 0. |\n| 3 | NaN | - |",
        "% snr a b\n1 0.5 0.1 # first\n% snr a b\n2 0.25 0",
    ],
)
def test_the_same_two_curves_as_other_programs_write_them(text):
    assert read(text) == TWO


def test_curves_one_under_another_are_told_apart_by_a_text_column_or_a_chosen_one():
    assert list(read("who,snr,ber\nA,1,0.5\nB,1,0.4\nA,2,0.3\nB,2,0.2")) == ["A: ber", "B: ber"]
    numbered = "antennas,snr,ber\n4,1,0.5\n8,1,0.4\n4,2,0.3\n8,2,0.2"
    assert read(numbered, "SNR", "3", by="antennas")["8: ber"] == ([1, 2], [0.4, 0.2])
    assert read(numbered)["antennas 8: ber"] == ([1, 2], [0.4, 0.2])
    with pytest.raises(InputError, match="tells its curves apart with --by"):
        read("snr,ber\n1,0.5\n1,0.4\n2,0.3\n2,0.2")


def test_numbers_can_be_the_names_of_columns():
    assert read("SNR,4,8\n1,0.5,0.1\n2,0.25,0") == {"4": TWO["a"], "8": TWO["b"]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table"),
        ("snr,ber\n1,0.5\n2,O.3\n3,0.1", "Line 3 has 'O.3' in column 2"),
        ("snr,ber\n1,O.5\n2,0.3\n3,0.1", "Line 2 has 'O.5' in column 2"),
        ("snr,a,b\nabout 1,0.5,0.1\n2,0.3,0\n3,0.1,0", "Line 2 has 'about 1' in column 1"),
        ("snr,a,b\n#DIV/0!,0.5,0.1\n2,0.3,0\n3,0.1,0", "Line 2 has '#DIV/0!' in column 1"),
        ("snr,ber\n1,0,5\n2,0,3", "names 2 columns, and the rows have 3"),
        ("users;ber\n1,500;1\n2,500;0", "decimals or thousands"),
        ("1 0.5 0.4\n2 0.3\n3 0.1 0.2", "Line 2 has 2 of 3 cells"),
        ("1,0.5,3,0.4\n2,0.3,4,0.2", "which of its columns"),
        ("1,0.5\n" * 200_001, "limit"),
        (b"PK\3\4", "damaged, cut short"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_an_overlay_takes_the_columns_that_the_plot_is_about():
    file = CurveFile.parse("mine", b"SNR,Eb/N0,BER,FER\n1,4,0.1,0.5\n2,5,0.01,0.2")
    for preset, x, y in (("link/ldpc", 4, 0.5), ("link/uncoded", 4, 0.1)):
        assert [(curve.x[0], curve.y[0]) for curve in fitting_curves(file, load_preset(preset))] == [(x, y)]
    lecture = load_preset("coded-mimo/lecture").with_sweep({"snr_db": [1, 2]})
    assert fitting_curves(file, lecture)[0].x[0] == 1
    with pytest.raises(InputError, match="holds ber, bler, and the plot shows nmse_db"):
        fitting_curves(file, lecture.with_show({"metric": "nmse_db"}))


@needs_reference
def test_the_aff3ct_files_give_the_numbers_of_their_index():
    index = list(csv.DictReader((REFERENCE / "curves/index.csv").read_text().splitlines()))
    stacked = read((REFERENCE / "curves/index.csv").read_bytes())
    files = sorted((REFERENCE / "curves").glob("*.txt"))
    assert (len(files), len(stacked)) == (10, 20)
    for path in files:
        rows = [row for row in index if row["curve_file"] == path.name]
        x, ber, fer = ([float(row[name]) for row in rows] for name in ("ebn0_db", "ber", "fer"))
        assert read(path.read_bytes()) == {"BER": (x, ber), "FER": (x, fer)}, path.name
        assert stacked[f"{path.name}: fer"] == (x, fer)


@needs_reference
def test_the_exports_of_other_tools_give_their_columns():
    for name in ("sionna_wide_ber_results.csv", "esn_ber_results.csv"):
        head, *rows = csv.reader((REFERENCE / "digitized" / name).read_text().splitlines())
        x, *ys = np.array(rows, float).T.tolist()
        assert read((REFERENCE / "digitized" / name).read_bytes()) == {
            n: (x, y) for n, y in zip(head[1:], ys, strict=True)
        }
    _, x, ber, per, *_ = np.loadtxt(liquid := REFERENCE / "digitized/liquid_ber_v27.dat").T.tolist()
    assert read(liquid.read_bytes()) == {"BER": (x, ber), "PER": (x, per)}
