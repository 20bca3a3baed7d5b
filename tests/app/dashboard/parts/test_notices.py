"""What the top bar and the line above the plots say when something is amiss."""

import os
import time

from grantfree.base.errors import InputError
from grantfree.claims import claim
from grantfree.experiments import documents
from grantfree_app.dashboard.parts import curves, header, toolbar
from grantfree_app.dashboard.state.action import perform
from grantfree_app.dashboard.state.actions import open_preset
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.store import StateStore
from grantfree_app.dashboard.work import compiling, tab
from grantfree_app.dashboard.work.shared import SharedWork
from tests.support import opened


def work_at(query):
    return tab.TabWork(StateStore(opened(query)[0], Library()), SharedWork(None, Library()), print)


def test_an_invalid_preset_spoils_only_itself(monkeypatch):
    usual, work = documents._preset, work_at("preset=coded-mimo/lecture")

    def preset(name):
        if name == "coded-mimo/figure-8":
            raise InputError("figure-8.toml is not valid TOML.")
        return usual(name)

    monkeypatch.setattr(documents, "_preset", preset)
    monkeypatch.setattr(curves, "claims_of", claim.claims_of.__wrapped__)
    assert curves.preset_claims.__wrapped__("coded-mimo/paper") == ()
    assert "coded-mimo/figure-8 (invalid)" in header._lists.__wrapped__("coded-mimo", "coded-mimo/lecture")
    perform([work.store], open_preset("coded-mimo/figure-8"))
    assert "not valid TOML" in toolbar.notice(work)


def test_a_wait_is_called_compiling_only_while_kernels_are_being_written(monkeypatch, tmp_path):
    assert any("inference" in folder.as_posix() for folder in compiling._folders(0))
    monkeypatch.setattr(compiling, "_folders", lambda _: {tmp_path})
    monkeypatch.setattr(tab, "_PATIENT_SECONDS", -1)
    (tmp_path / "old.nbc").touch()
    os.utime(tmp_path / "old.nbc", (time.time() - 3600,) * 2)
    assert not (work := work_at("preset=coded-mimo/lecture")).watch_compiling()
    (tmp_path / "new.nbc").touch()
    assert work.watch_compiling()
    assert "1 kernel in" in toolbar.notice(work)
