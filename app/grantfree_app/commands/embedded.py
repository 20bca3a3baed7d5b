"""The server that `Experiment.dashboard` starts. It reads its request from its parent, and answers with a link."""

import os
import pickle
import signal
import sys
import threading

import click

from grantfree.base.errors import InputError
from grantfree.experiments import plugins
from grantfree.experiments.documents import from_document, load_preset, preset_names
from grantfree.formats.codes import CodeFile
from grantfree.running.page_server import REFUSED
from grantfree_app.commands.serve import library_with, serve_library
from grantfree_app.commands.working import Means
from grantfree_app.dashboard.state.library import code_key, without_paths
from grantfree_app.dashboard.state.links import write_link
from grantfree_app.dashboard.state.state import State


def main() -> None:
    carried, document, files, options = pickle.load(sys.stdin.buffer)
    for plugin in carried:
        plugins.adopt(plugin)
    library = library_with([])

    def kept(name: str) -> CodeFile:
        return library.keep(code_key(files[name]), files[name], 0)

    experiment = without_paths(from_document(document), kept)
    preset = max(preset_names(experiment.system_name), key=lambda name: load_preset(name).title == experiment.title)
    link = write_link(State.of(preset).with_experiment(experiment))

    def announce(address: str) -> None:
        click.echo(f"{address}?{link}")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        threading.Thread(target=_end_with_parent, daemon=True).start()

    means = Means(options["workers"], None, options["store"])
    serve_library(library, means, port=options["port"], address="127.0.0.1", allow_origin=(), announce=announce)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        click.echo(REFUSED + " ".join(str(error).split()))
