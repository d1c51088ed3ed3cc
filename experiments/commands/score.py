"""`torsolab score`."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.commands.options import Force, Jobs, Output


def score(
    corpus: Annotated[Path, typer.Argument(metavar="CORPUS", help="A folder that `torsolab corpus` wrote.")],
    output: Output,
    algorithm: Annotated[
        str | None,
        typer.Option(metavar="MODULE:FUNCTION", help="Your function, or a built-in method: default or curtin."),
    ] = None,
    annotations: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Score another program's files, one for each case.")
    ] = None,
    annotator: Annotated[str | None, typer.Option(metavar="SUFFIX", help="Their suffix, such as qrs or csv.")] = None,
    record: Annotated[str, typer.Option(metavar="all|ecg12|belt", help="The leads to give it.")] = "all",
    borders: Annotated[str, typer.Option(metavar="visible|myocardium", help="The true QRS borders.")] = "visible",
    split: Annotated[str | None, typer.Option(metavar="NAME", help="Only train, validation or test.")] = None,
    case: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this case. May be repeated.")] = None,
    timeout: Annotated[float, typer.Option(metavar="S", help="Seconds before a case fails.")] = 30.0,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Score an algorithm against a corpus's truth."""
    from experiments.output import check_free
    from experiments.scoring import Annotations, score_corpus
    from experiments.scoring.printing import as_text, described, headline, readable_summary

    if annotations and algorithm:
        raise ValueError("--annotations: --algorithm is given too; score one of them at a time")
    if annotator and not annotations:
        raise ValueError("--annotator: there is no folder to look in; add --annotations DIR")
    if output.resolve() == corpus.resolve():
        raise ValueError(f"{output}: this is the corpus itself; give another folder to -o")
    check_free(output, force)
    result = score_corpus(
        corpus,
        Annotations(annotations, annotator) if annotations else algorithm or "default",
        record=record,
        borders=borders,
        split=split,
        cases=case or (),
        timeout_s=timeout,
        jobs=jobs,
        progress=True,
    )
    result.write(output, force)
    print(described(result))
    for failure, count in result.cases["failure"].value_counts().head(3).items():
        print(f"  {count} x {failure}")
    summary = result.summary
    print(as_text(readable_summary(summary[headline(summary) | ~summary["within"].fillna(True)])))
    print(f"Report: {output / 'report.html'}")
