import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import grantfree
from grantfree.experiments.documents import load_preset
from grantfree_app.cli import main
from tests.support import finish

LECTURE = load_preset("coded-mimo/lecture").with_receivers(["turbo", "separate"]).with_blocks(6)


@pytest.fixture(scope="module")
def results():
    swept = LECTURE.with_sweep({"active_users": [12, 16, 20]})
    return [grantfree.Result(finish(swept.with_values({"antennas": each}))[0].result()) for each in (16, 12)]


def drawn(result, **options):
    result.draw(axes := Figure().subplots(), **options)
    return axes


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(("width", "points"), [("column", 252), ("page", 515.52)])
def test_a_pdf_has_the_width_of_an_ieee_page_and_embeds_its_fonts(results, tmp_path, width, points):
    results[0].save(tmp_path / "f.pdf", width=width, title=r"$\lambda^2$")
    content = (tmp_path / "f.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", content)[1]) == points
    assert b"/FontFile2" in content
    assert b"/Type3" not in content


def test_the_author_sets_the_words_the_limits_the_legend_and_the_bands(results):
    usual = drawn(results[0])
    own = drawn(
        results[0], title="T", ylabel="$P_e$", xlim=(10, 30), legend={"separate": "A", "no error": ""}, bands=False
    )
    assert usual.get_xlabel() == "Active users $K$"
    assert (own.get_title(), own.get_ylabel(), own.get_xlim()) == ("T", "$P_e$", (10, 30))
    assert legend_of(own) == ["A", legend_of(usual)[0]]
    assert len(usual.patches) > len(own.patches) == 1  # the strip for no error stays


def test_a_point_below_the_authors_limits_is_not_drawn_as_no_error(results):
    rates = results[0].table()["bler"]
    floor = 1.05 * rates[rates > 0].min()
    axes = drawn(results[0], ylim=(floor, 1))
    below = [y for line in axes.lines if line.get_marker() for y in line.get_ydata() if y < floor]
    assert len(below) == np.count_nonzero(rates == 0) > 0


def test_several_results_share_a_figure_and_are_told_apart_by_what_differs(results, tmp_path):
    results[1].save(tmp_path / "other.json")
    for other in (results[1], tmp_path / "other.json"):
        axes = drawn(results[0], overlay=[other])
        assert [text.rpartition(", ")[2] for text in legend_of(axes)[:4]] == [*["$M$ = 16"] * 2, *["$M$ = 12"] * 2]
        heights = np.concatenate([line.get_ydata() for line in axes.lines])
        assert all(rate in heights for each in results for rate in each.table()["bler"] if rate)


def test_results_with_other_axes_do_not(results):
    other = grantfree.Result(finish(LECTURE.with_sweep({"snr_db": [0]}))[0].result())
    with pytest.raises(grantfree.InputError, match="one is versus active_users, and another versus snr_db"):
        drawn(results[0], overlay=other)


@pytest.mark.parametrize(("form", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_a_label_from_a_file_stays_text(results, tmp_path, capsys, form, start):
    (tmp_path / "theirs.csv").write_text("K,<script>$a^$\n8,0.1\n16,0")
    results[0].save(tmp_path / f"f.{form}", overlay=tmp_path / "theirs.csv")
    content = (tmp_path / f"f.{form}").read_bytes()
    assert content.startswith(start)
    assert b"<script>" not in content or form != "svg"
    assert "with x from 'K'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--title", r"$\nothing$"], "cannot be typeset"),
        (["--ylim", "0,1"], "must start above 0"),
        (["--xlim", "3"], "LOW,HIGH"),
        (["--legend", "trubo=Ours"], "no entry 'trubo'. It has: turbo;"),
        (["--width", "3"], "column, page"),
    ],
)
def test_a_wrong_look_is_refused_before_a_run_that_would_take_days(tmp_path, capsys, flags, cause):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "coded-mimo/lecture", "--blocks", "1e9", "--plot", str(tmp_path / "f.pdf"), *flags])
    assert cause in capsys.readouterr().err


def test_show_draws_several_files_in_one_figure(results, tmp_path):
    for name, result in zip("ab", results, strict=True):
        result.save(tmp_path / f"{name}.json")
    files = [str(tmp_path / name) for name in ("a.json", "b.json", "f.svg")]
    main(["show", *files[:2], "--plot", files[2], "--legend", "turbo=Proposed"])
    assert all(words in (tmp_path / "f.svg").read_text() for words in ("Proposed", "$M$ = 12"))
