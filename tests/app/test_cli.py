import csv
import io
import json

import pytest

from grantfree.claims.claim import Cause, Claim
from grantfree.claims.quantity import Quantity
from grantfree.experiments.documents import from_document, load_preset, to_toml
from grantfree_app.cli import main

QUICK = ["--blocks", "6", "--workers", "1", "--no-store"]


@pytest.fixture
def grantfree(capsys):
    def call(*arguments):
        main([str(argument) for argument in arguments])
        return capsys.readouterr().out

    return call


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_list_names_every_system_with_its_parts(grantfree):
    systems = {system["name"]: system for system in strict(grantfree("list", "--format", "json"))["systems"]}
    assert "turbo" in systems["coded-mimo"]["receivers"]
    assert systems["coded-mimo"]["presets"][1:4] == ["coded-mimo/lecture", "coded-mimo/paper", "coded-mimo/figure-5"]
    assert systems["coded-mimo"]["opens_at"] == "coded-mimo/projector"
    assert systems["link"]["parameters"]["ebn0_db"]["unit"] == "dB"
    assert "coded-mimo/side-information" in grantfree("list")


def test_run_gives_strict_json_whose_experiment_gives_the_same_counts_again(grantfree, tmp_path):
    flags = ["--receivers", "separate", "--sweep", "active_users=0,14", "--set", "threshold=0.5", "--seed", "7"]
    found = strict(grantfree("run", "coded-mimo/lecture", *flags, *QUICK, "--format", "json"))
    nobody, crowd = found["rows"]
    assert (found["format"], crowd["point"], crowd["blocks"], crowd["stopped_by"]) == (
        1,
        {"active_users": 14},
        6,
        "max_blocks",
    )
    assert nobody["metrics"]["bler"] == dict.fromkeys(["value", "low", "high", "band_low", "band_high"]) | {
        "events": 0,
        "trials": 0,
    }
    assert (crowd["metrics"]["bler"]["trials"], set(crowd["metrics"]["nmse_db"])) == (84, {"value", "low", "high"})
    (tmp_path / "again.toml").write_text(to_toml(from_document(found["experiment"])))
    assert (
        grantfree("run", tmp_path / "again.toml", "--workers", "1", "--no-store", "--out", tmp_path / "out.csv") == ""
    )
    again = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert float(again[1]["nmse_db"]) == crowd["metrics"]["nmse_db"]["value"]


def test_the_table_shows_no_errors_with_the_number_of_trials(grantfree):
    head, row = grantfree("run", "link/uncoded", "--set", "ebn0_db=30", *QUICK).splitlines()
    assert head.split()[:2] == ["ebn0_db", "receiver"]
    assert "none in 6 " in row


def test_trace_follows_a_block_through_the_iterations(grantfree):
    found = strict(
        grantfree("trace", "coded-mimo/lecture", "--set", "active_users=5", "--block", "3", "--format", "json")
    )
    turbo = found["receivers"]["turbo"]
    assert (found["block"], len(found["active"])) == (3, 5)
    assert turbo["iterations"][-1]["detected"] == found["active"]
    assert len(turbo["iterations"][0]["belief"]) == 64
    assert {"beliefs", "exit"} <= set(turbo["views"])
    assert grantfree("trace", "coded-mimo/lecture").splitlines()[1].split()[:2] == ["turbo", "1"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run coded-mimo/lectur", "Did you mean 'coded-mimo/lecture'"),
        ("run missing.toml", "Cannot read"),
        ("run coded-mimo/lecture --set snr_db=99", "snr_db must be a number from -20 to 80, not 99"),
        ("run coded-mimo/lecture --set active_users=65", "active_users must be from 0 to 64"),
        ("run coded-mimo/lecture --sweep antennas=4,0", "antennas must be a whole number from 1 to 2048"),
        ("run coded-mimo/lecture --set snr_db", "NAME=VALUE"),
        ("run coded-mimo/lecture --receivers turbi", "Did you mean 'turbo'"),
        ("run coded-mimo/lecture --blocks 0", "blocks must be a whole number from 1"),
        ("run coded-mimo/lecture --workers 0", "workers must be a whole number from 1"),
        ("run coded-mimo/lecture --out no/such/folder.csv", "Cannot write"),
        ("run coded-mimo/lecture --format xml", "xml"),
        ("run link/ldpc --set code=missing.alist", "Cannot read the code file"),
        ("trace coded-mimo/lecture --block -1", "block must be a whole number from 0"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(arguments, cause, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(arguments.split())
    out, error = capsys.readouterr()
    assert (stopped.value.code, out, error.count("\n")) == (2, "", 1)
    assert cause in error


def test_code_and_curve_show_a_file_as_it_was_understood(grantfree, tmp_path):
    (tmp_path / "hamming").write_text("1101100\n1011010\n0111001")
    code = strict(grantfree("code", tmp_path / "hamming", "--format", "json"))
    assert (code["n"], code["k"], code["girth"], code["check_degrees"]) == (7, 4, 4, {"4": 3})
    (tmp_path / "table").write_text("snr;a;b\n2;0,1;0\n1;0,5;\n")
    [curve] = strict(grantfree("curve", tmp_path / "table", "--columns", "snr,a", "--format", "json"))["curves"]
    assert (curve["label"], curve["x"], curve["y"]) == ("a", [1, 2], [0.5, 0.1])


def test_a_stored_run_can_be_listed_drawn_with_an_overlay_and_deleted(grantfree, tmp_path):
    ran = strict(grantfree("run", "link/uncoded", "--blocks", 6, "--workers", 1, "--format", "json"))
    [run] = strict(grantfree("store", "list", "--format", "json"))["runs"]
    (tmp_path / "theirs.csv").write_text("Eb/N0,From a book\n1,0.05\n5,0.006")
    figure = "--plot", tmp_path / "figure.svg", "--overlay", tmp_path / "theirs.csv"
    assert strict(grantfree("store", "export", run["id"], "--format", "json", *figure)) == ran
    assert "From a book" in (tmp_path / "figure.svg").read_text()
    grantfree("store", "delete", run["id"])
    assert strict(grantfree("store", "list", "--format", "json"))["runs"] == []


def test_reproduce_prints_a_computed_verdict_with_its_sample_size(grantfree, monkeypatch):
    quantity = Quantity.of(load_preset("link/uncoded"), {"metric": "ber", "set": {"ebn0_db": 0}, "blocks": 400})
    claims = [
        Claim(
            "Said.",
            "link/uncoded",
            paper,
            (paper / 2, 2 * paper),
            "lower",
            Cause("Why.", "we do better"),
            "",
            {"": quantity},
        )
        for paper in (0.08, 0.4)
    ]
    monkeypatch.setattr("grantfree_app.commands.reproduce.claims_of", lambda _: claims)
    found = strict(grantfree("reproduce", "link", "--budget", "full", "--workers", 1, "--format", "json"))["claims"]
    assert [(each["verdict"], each["blocks"], each["reason"]) for each in found] == [
        ("agrees", 400, ""),
        ("we do better", 400, "Why."),
    ]
