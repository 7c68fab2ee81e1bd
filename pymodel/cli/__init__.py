"""The `pymodel` command. Each subcommand has a file, and imports the model only when it is called."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import pymodel
from pymodel.cli import cases, check, compare, convert, new, plot, run, sounding, sweep, verify
from pymodel.cli.failure import Commands, report

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help appears in half the time
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Start with: pymodel run supercell -o out && pymodel plot out",
)
for command in (
    run.run,
    cases.cases,
    new.new,
    check.check,
    sounding.sounding,
    plot.plot,
    compare.compare,
    verify.verify,
    convert.convert,
    sweep.sweep,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pymodel {pymodel.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """An idealised model of thunderstorms, mountain waves, hurricanes and large eddies."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with its status. A failure that the user can act on shows no traceback."""
    if arguments is None:
        atexit.register(gc.freeze)  # or Python spends 0.1 s on collecting garbage as it exits
    try:
        app(args=arguments, prog_name="pymodel")
    except pymodel.ModelError as error:
        report(error)
        sys.exit(error.exit_status)
    sys.exit(0)
