"""The arguments that several commands take, and their checks."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from commonwatt.operation import operations_of, worker_of


class UsageError(Exception):
    """The command line is at fault."""


def _known(look_up: Callable[[str], object]) -> Callable[[str | None], str | None]:
    def check(name: str | None) -> str | None:
        try:
            if name is not None:
                look_up(name)
        except LookupError as error:
            raise UsageError(str(error)) from None
        return name

    return check


def _writable(path: Path | None) -> Path | None:
    """Found out now, and not after the solve."""
    if path and (path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)):
        raise UsageError(f"{path} cannot be written. Name a file in a folder that exists and that you may write to.")
    return path


def _writable_folder(path: Path | None) -> Path | None:
    if path:
        nearest = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise UsageError(f"{path} cannot be written. Name a folder that you may write to.")
    return path


def check_folder_or_example(command: str, folder: Path | None, out: Path | None, example: Path | None) -> None:
    """A command on a folder either works through one, or writes one to start from."""
    if (folder is None) == (example is None) or (folder is None) != (out is None):
        raise UsageError(f"Give `{command} FOLDER --out DIR`, or `{command} --example DIR` for a folder to start from.")


known_worker = _known(operations_of)

OperationName = Annotated[
    str, typer.Argument(metavar="OPERATION", callback=_known(worker_of), help="Such as community-dispatch.")
]
RequestFile = Annotated[str, typer.Argument(metavar="FILE", help="The request as JSON, or - for standard input.")]
OutFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", callback=_writable, help="Write the result here as JSON.")
]
ReportFile = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE", callback=_writable, help="Write an HTML report that works offline."),
]
ArtifactsFolder = Annotated[
    Path | None,
    typer.Option(
        "--artifacts", metavar="DIR", callback=_writable_folder, help="Write the job's files here, such as a model."
    ),
]
ExampleFolder = Annotated[Path | None, typer.Option(metavar="DIR", help="Write a generated folder to start from.")]

# How a table is to be read: the fields of `files.options.Options`.
Column = Annotated[str | None, typer.Option(metavar="NAME", help="A plain table's column, or a price zone like BE.")]
StampsMark = Annotated[str | None, typer.Option(metavar="WHICH", help="They mark a step's start or end.")]
DateOrder = Annotated[str | None, typer.Option(metavar="ORDER", help="day-first or month-first.")]
DecimalMark = Annotated[str | None, typer.Option(metavar="MARK", help="point or comma.")]
