"""The list of subcommands, and how every one of them ends."""

from collections.abc import Sequence
from typing import Annotated

import typer

from napari_fuzzyseg._version import __version__

from ._demo import demo
from ._explore import explore
from ._info import info
from ._measure import measure
from ._objects import objects
from ._predict import predict
from ._report import report
from ._terminal import note, plain_terminal, report_failure
from ._train import train

INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (demo, info, train, predict, measure, objects, explore, report):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fuzzyseg {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fuzzy pixel classification from a few strokes. Start with: fuzzyseg demo"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    with plain_terminal():
        try:
            # Patterns are expanded by the commands, the same way on every system.
            app(arguments, prog_name="fuzzyseg", windows_expand_args=False)
        except SystemExit as end:
            if end.code == INTERRUPTED:
                note("Interrupted. A large prediction resumes when its command is repeated.")
            return int(end.code or 0)
        except Exception as error:
            report_failure(error)
            return 1
    return 0
