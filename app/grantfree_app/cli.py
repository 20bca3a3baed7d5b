"""The `grantfree` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import gc
import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from grantfree.base.errors import InputError, WorkerError
from grantfree.base.version import __version__

_Command = Callable[..., None]
_Decorator = Callable[[_Command], _Command]
_PATH = click.Path(path_type=Path, readable=False)  # we word the refusals


def _together(*decorators: _Decorator) -> _Decorator:
    def decorate(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _format(*formats: str) -> _Decorator:
    return click.option("--format", "form", type=click.Choice(formats, case_sensitive=False))


_plugin = click.option("--plugin", type=_PATH, metavar="FILE", multiple=True, help="Python that adds receivers.")
_store = click.option("--store", type=_PATH, metavar="PATH", help="The result store. Default: in your data folder.")
_lifting = click.option("--lifting", type=int, metavar="Z", help="The lifting size, if the code is a base matrix.")
_metric = click.option("--metric", metavar="NAME", help="The metric to plot, and to judge errors by.")
_experiment = _together(
    click.argument("experiment"),
    click.option("--set", "values", metavar="NAME=VALUE", multiple=True, help="Set a parameter."),
    click.option("--receivers", metavar="A,B", help="The receivers to run."),
    click.option("--seed", metavar="S", help="Chooses the random blocks."),
    _lifting,
    _plugin,
)
_means = _together(
    click.option("--workers", type=int, metavar="N", help="Processes. Default: one a core."),
    click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
    _store,
    click.option("--no-store", is_flag=True, help="Neither read nor write stored results."),
)
_columns = _together(
    click.option("--columns", metavar="X,Y,...", help="The curve file's columns, by name or by number from 1."),
    click.option("--by", metavar="COLUMN", help="The column that tells apart curves that stand one under another."),
)
_look = _together(
    click.option("--width", metavar="column|page", help="The figure's: one column of an IEEE page, or both."),
    click.option("--title", metavar="TEXT", help="The figure's title. Mathematics goes between two $."),
    click.option("--xlabel", metavar="TEXT", help="The label of its horizontal axis."),
    click.option("--ylabel", metavar="TEXT", help="The label of its vertical axis."),
    click.option("--xlim", metavar="LOW,HIGH", help="The limits of its horizontal axis."),
    click.option("--ylim", metavar="LOW,HIGH", help="The limits of its vertical axis."),
    click.option("--legend", metavar="ENTRY[=TEXT]", multiple=True, help="Put this entry next, and rename it."),
    click.option("--bands/--no-bands", default=None, help="Draw the 95 % bands, or leave them out."),
)
_output = _together(
    _format("table", "csv", "json", "mat"),
    click.option("--out", type=_PATH, metavar="FILE", help="Write the results here."),
    click.option("--plot", type=_PATH, metavar="FILE", help="Draw them as .svg, .pdf or .png."),
    _metric,
    click.option("--against", metavar="AXIS", help="sweep, iteration, time, or another metric."),
    click.option(
        "--overlay", type=_PATH, metavar="FILE", multiple=True, help="Draw these curves, or this result, too."
    ),
    _columns,
    _look,
)


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="grantfree")
@click.pass_context
def grantfree(context: click.Context) -> None:
    """A laboratory for massive-access receivers. With no command, it opens the dashboard."""
    if context.invoked_subcommand is None:
        context.invoke(serve)


@grantfree.command()
@click.option("--port", type=click.IntRange(0, 65535), help="Default: 5006, or a free one if that is taken.")
@click.option("--address", default="127.0.0.1", show_default=True, help="Where to listen.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@click.option("--allow-origin", multiple=True, metavar="HOST[:PORT]", help="A proxy's public name, if it hides it.")
@click.option("--lesson", "lessons", type=_PATH, metavar="FILE", multiple=True, help="Offer this lesson too.")
@_plugin
@_means
def serve(**options: Any) -> None:
    """Serve the dashboard."""
    gc.disable()  # until the server has started: importing makes many objects and no garbage
    from grantfree_app.commands import serve

    serve.serve(**options)


@grantfree.command("list")
@_plugin
@_format("table", "json")
def list_systems(**options: Any) -> None:
    """List the systems with their receivers, parameters and presets."""
    from grantfree_app.commands import catalogue

    catalogue.show(**options)


@grantfree.command()
@_experiment
@click.option("--sweep", "sweeps", metavar="NAME=V1,V2,...", multiple=True, help="Or FIRST:STEP:LAST, or none.")
@click.option("--blocks", metavar="N", help="Run exactly N blocks a point.")
@click.option("--stop", metavar="RULE=VALUE", multiple=True, help="Set a stop rule, such as error_blocks=100.")
@_means
@_output
def run(**options: Any) -> None:
    """Simulate EXPERIMENT: a preset such as coded-mimo/lecture, a TOML file, or that of a result file."""
    from grantfree_app.commands import run

    run.run_experiment(**options)


@grantfree.command()
@_experiment
@click.option("--block", default="0", metavar="I", help="Which block, counted from 0.")
@click.option("--no-store", is_flag=True, expose_value=False, hidden=True)
@_format("table", "json")
def trace(**options: Any) -> None:
    """Follow one block of EXPERIMENT through each receiver's iterations."""
    from grantfree_app.commands import trace

    trace.trace_block(**options)


@grantfree.command()
@_experiment
@click.option("--blocks", default="100", metavar="N", show_default=True, help="How many.")
@click.option("--first", default="0", metavar="I", help="The block to start at, counted from 0.")
@click.option("--out", type=_PATH, metavar="FILE", required=True, help="The .npz or .mat file to write.")
def arrays(**options: Any) -> None:
    """Save blocks of EXPERIMENT as arrays, with their truth."""
    from grantfree_app.commands import trace

    trace.save_arrays(**options)


@grantfree.command()
@_experiment
@click.option("--for", "over", metavar="NAME", help="The parameter to search. Default: the swept one.")
@click.option("--target", metavar="RATE", help="The error rate to meet. Default: the experiment's, or 1e-3.")
@click.option("--between", metavar="LOW,HIGH", help="Where to look. Default: the ends of the sweep or the slider.")
@click.option("--max-blocks", metavar="N", help="The most for one point. Default: 200 over the target.")
@click.option("--sweep", "sweeps", metavar="NAME=V1,V2,...", multiple=True, help="Search at each of these values.")
@_metric
@_means
@_format("table", "csv", "json")
@click.option("--out", type=_PATH, metavar="FILE", help="Write the answers here.")
@click.option("--plot", type=_PATH, metavar="FILE", help="Draw them along the sweep, as .svg, .pdf or .png.")
@click.option("--overlay", type=_PATH, metavar="FILE", multiple=True, help="Draw these curves, or this search, too.")
@_columns
@_look
def search(**options: Any) -> None:
    """Find how many users, or what SNR, meets a target error rate in EXPERIMENT."""
    from grantfree_app.commands import search

    search.search_target(**options)


@grantfree.command()
@click.argument("names", metavar="[SYSTEM | PRESET | LESSON]...", nargs=-1)
@_plugin
@_means
def prepare(**options: Any) -> None:
    """Compile the kernels and fill the store, so that a lecture opens on finished curves. Default: every system."""
    from grantfree_app.commands import prepare

    prepare.prepare(**options)


@grantfree.command()
@click.argument("system", required=False)
@click.option(
    "--budget", type=click.Choice(["quick", "full"], case_sensitive=False), default="quick", show_default=True
)
@_means
@_format("table", "markdown", "json")
def reproduce(**options: Any) -> None:
    """Measure the papers' claims, and give a verdict on each."""
    from grantfree_app.commands import reproduce

    reproduce.reproduce(**options)


@grantfree.command()
@click.argument("file", type=_PATH)
@click.argument("more", type=_PATH, nargs=-1)
@_plugin
@_output
def show(**options: Any) -> None:
    """Print, convert or draw a result file that was saved as JSON. MORE results join its figure."""
    from grantfree_app.commands import run

    run.show_file(**options)


@grantfree.command()
@click.argument("file", type=_PATH)
@_lifting
@_format("table", "json")
def code(**options: Any) -> None:
    """Describe the LDPC code in FILE: n, k, checks, degrees and girth."""
    from grantfree_app.commands import files

    files.show_code(**options)


@grantfree.command()
@click.argument("file", type=_PATH)
@_columns
@_format("table", "json")
def curve(**options: Any) -> None:
    """Print the curves in FILE, as they were understood."""
    from grantfree_app.commands import files

    files.show_curves(**options)


@grantfree.command()
@click.argument("source")
@click.option("--out", type=_PATH, metavar="FILE", required=True, help="The HTML file to write.")
@_plugin
@_means
def handout(**options: Any) -> None:
    """Save a lesson (by name or file), a preset or a link as one HTML file that needs no server."""
    from grantfree_app.commands import serve

    serve.write_handout(**options)


@grantfree.group()
def store() -> None:
    """List, export and delete stored results."""


@store.command("list")
@_store
@_format("table", "json")
def list_runs(**options: Any) -> None:
    """List the stored runs."""
    from grantfree_app.commands import store

    store.list_runs(**options)


@store.command()
@click.argument("run")
@_store
@_plugin
@_output
def export(**options: Any) -> None:
    """Print, save or draw the stored run whose id starts with RUN."""
    from grantfree_app.commands import store

    store.export_run(**options)


@store.command()
@click.argument("runs", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Every run.")
@_store
def delete(**options: Any) -> None:
    """Delete stored RUNS, and the blocks that no other run uses."""
    from grantfree_app.commands import store

    store.delete_runs(**options)


def main(arguments: Sequence[str] | None = None) -> None:
    """Bad input exits with 2 and one message."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file is UTF-8, and a console without λ must not cost the results
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        grantfree.main(arguments, "grantfree", standalone_mode=False)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except InputError as error:
        _fail(str(error), 2)
    except WorkerError as error:
        _fail(str(error), 1)
    except click.Abort:
        sys.exit(130)


def _fail(message: str, status: int) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)
