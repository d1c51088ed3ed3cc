"""`torsolab compare`."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.commands.options import Force


def compare(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="A folder that `torsolab score` wrote.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="Another, of the same corpus.")],
    margin: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="What to tolerate: shares=0.5 (points), borders=1 (ms), metrics=2 (%), or a quantity's.",
        ),
    ] = None,
    significant: Annotated[
        bool, typer.Option("--significant", help="Count a change only if its interval excludes zero.")
    ] = False,
    accept_shifts: Annotated[
        bool,
        typer.Option("--accept-shifts", help="Pass if a border moved toward the truth, or a clean metric changed."),
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Also write comparison.csv here.")
    ] = None,
    force: Force = False,
) -> None:
    """Compare two scores. Exits with 1 if the second is worse, or has shifted, beyond a margin."""
    from experiments.output import output_folder, write_csv, write_manifest
    from experiments.scoring import compare_scores, read_score
    from experiments.scoring.comparison import MARGINS
    from experiments.scoring.printing import as_text, described, headline, readable_comparison

    margins = dict(map(_margin, margin or []))
    old, new = read_score(before), read_score(after)
    table = compare_scores(old, new, margins, significant)
    if output:
        with output_folder(output, force) as draft:
            write_csv(draft / "comparison.csv", table)
            settings = {"before": old.settings, "after": new.settings, "significant": significant}
            write_manifest(draft, "compare", settings | {"margins": MARGINS | margins})
    print(f"before: {described(old)}\nafter:  {described(new)}")
    print(as_text(readable_comparison(table[headline(table) | (table["verdict"] != "same")])))
    worse, shifted = (table["quantity"][table["verdict"] == v].unique().tolist() for v in ("regression", "shifted"))
    if worse:
        print(f"Regression in {', '.join(worse)}.")
    if shifted:
        print(
            f"Systematic shift in {', '.join(shifted)}." + " If it is meant, add --accept-shifts." * (not accept_shifts)
        )
    if worse or (shifted and not accept_shifts):
        raise typer.Exit(1)
    print(f"No regression in {len(table)} statistics.")


def _margin(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise ValueError(f"--margin {text!r}: give NAME=VALUE, as in borders=2 or sensitivity=0.1") from None
