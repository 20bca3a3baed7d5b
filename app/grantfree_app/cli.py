"""The `grantfree` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from grantfree.base.errors import InputError
from grantfree.base.version import __version__

_Command = Callable[..., None]


def _experiment_options(command: _Command) -> _Command:
    for option in (
        click.option("--seed", metavar="S", help="Chooses the random blocks."),
        click.option("--receivers", metavar="A,B", help="The receivers to run."),
        click.option("--set", "values", metavar="NAME=VALUE", multiple=True, help="Set a parameter."),
        click.argument("experiment"),
    ):
        command = option(command)
    return command


def _format_option(*formats: str) -> Callable[[_Command], _Command]:
    return click.option("--format", "form", type=click.Choice(formats, case_sensitive=False))


_workers_option = click.option("--workers", type=int, metavar="N", help="Processes. Default: one a core.")
_no_store_option = click.option("--no-store", is_flag=True, expose_value=False, help="Keep no results on disk.")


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
@_workers_option
@_no_store_option
def serve(**options: Any) -> None:
    """Serve the dashboard."""
    from grantfree_app.dashboard import server

    server.serve(**options)


@grantfree.command("list")
@_format_option("table", "json")
def list_systems(form: str | None) -> None:
    """List the systems with their receivers, parameters and presets."""
    from grantfree_app.commands import catalogue

    catalogue.show(form)


@grantfree.command()
@_experiment_options
@click.option("--sweep", "sweeps", metavar="NAME=V1,V2,...|none", multiple=True, help="Replace the sweep.")
@click.option("--blocks", metavar="N", help="Run exactly N blocks a point.")
@_workers_option
@_no_store_option
@_format_option("table", "csv", "json")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="Write the results here.")
def run(**options: Any) -> None:
    """Simulate EXPERIMENT, a preset such as coded-mimo/lecture or a TOML file."""
    from grantfree_app.commands import run

    run.run_experiment(**options)


@grantfree.command()
@_experiment_options
@click.option("--block", default="0", metavar="I", help="Which block, counted from 0.")
@_no_store_option
@_format_option("table", "json")
def trace(**options: Any) -> None:
    """Follow one block of EXPERIMENT through each receiver's iterations."""
    from grantfree_app.commands import trace

    trace.trace_block(**options)


def main(arguments: Sequence[str] | None = None) -> None:
    """Bad input exits with 2 and one message."""
    try:
        grantfree.main(arguments, "grantfree", standalone_mode=False)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except InputError as error:
        _fail(str(error), 2)
    except click.Abort:
        sys.exit(130)


def _fail(message: str, status: int) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)
