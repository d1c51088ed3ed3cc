"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CaseFile = Annotated[Path | None, typer.Argument(metavar="[CASE.toml]", help="A case file.", show_default=False)]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite what the folder holds.")]
Seed = Annotated[int | None, typer.Option(metavar="N", min=0, help="The seed of all randomness.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, help="Worker processes. All cores by default.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A dotted key and a TOML value. May be repeated."),
]
