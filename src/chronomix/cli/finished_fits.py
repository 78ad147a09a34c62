"""The commands on finished fits: `test`, `enrich`, `compare`, `export` and `plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import chronomix
from chronomix.cli import flags
from chronomix.cli.fit import point_to
from chronomix.cli.flags import flag, output_flag
from chronomix.cli.progress import show_progress
from chronomix.errors import InputError
from chronomix.options import also_takes

_TABLES = ("enrichment", "module_enrichment", "pathways", "regulators")


@also_takes(flags.own_question_flags)
def test(results: flags.Fit, quiet: flags.Quiet = False, **questions: Any) -> None:
    """Add contrasts, outcomes or a threshold to a fit and its report, with no new clusters.

    For example, how much more did each gene change under the drug by day 30?

        chronomix test results --contrast "more=(drug@30 - drug@0) - (vehicle@30 - vehicle@0)"
    """
    from chronomix.report.wording import questions as words
    from chronomix.results.amending import ask_folder

    with show_progress(quiet):
        before, result = ask_folder(results, flags.given(questions))
    if quiet:
        return
    earlier = [*before.questions["contrasts"], *before.questions["outcomes"]]
    asked = [*result.questions["contrasts"], *result.questions["outcomes"]]
    new = {each["name"] for each in asked if not any(each is own for own in earlier)}
    lines = words.understood(result, new)
    for name, answer in words.answers(result).items():
        if name in new or not new:
            lines.append(" ".join([answer, *words.groups_in_words(result, name)]))
    typer.echo("\n".join([*lines, words.threshold_in_words(result)]).strip())
    point_to(results)


@also_takes(flags.annotation_flags)
def enrich(
    results: Annotated[
        Path,
        typer.Argument(
            metavar="RESULTS",
            help="The folder of a fit, or a table with the columns gene and cluster.",
        ),
    ],
    output: Annotated[
        Path | None,
        output_flag(
            "DIR", "Where to write. By default the fit's own folder, whose report is updated."
        ),
    ] = None,
    quiet: flags.Quiet = False,
    **given: Any,
) -> None:
    """Name the genes and groups of a fit, and test their terms, without fitting again."""
    from chronomix.report.wording.annotations import activity_findings, enrichment_lines
    from chronomix.results.amending import enrich_folder, enrich_table

    table = results / "assignments.tsv" if results.is_dir() else results
    folder = output or table.parent
    is_own = table.name == "assignments.tsv" and folder.resolve() == table.parent.resolve()
    with show_progress(quiet):
        found = enrich_folder(folder, given) if is_own else enrich_table(table, given, folder)
    if isinstance(found, chronomix.Result):
        notes = found.summary.get("enrichment", {}).get("notes", ())
        lines = enrichment_lines(notes, found.enrichment, found.module_enrichment)
        lines += activity_findings(found)
        tables = [name for name in _TABLES if getattr(found, name) is not None]
    else:
        lines = enrichment_lines(found.notes, found.table, found.modules)
        tables = list(_TABLES[: 1 + (found.modules is not None)])
    lines.append(f"Wrote {folder / ', '.join(f'{name}.tsv' for name in tables)}")
    if not quiet:
        typer.echo("\n".join(lines))


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help="The folder of a fit.")],
    b: Annotated[Path, typer.Argument(metavar="B", help="Another, whose lag behind A is given.")],
    output: flags.Output,
    conditions: Annotated[
        str | None,
        flag(
            "PAIRS", "Which condition of B each of A's is, where their names differ: wt=WT,ko=KO."
        ),
    ] = None,
    names: Annotated[
        str | None, flag("A,B", "What to call the two, if not by their folders.")
    ] = None,
    time_unit: Annotated[
        str | None, flag("UNIT", "The unit of a fit whose times have none.")
    ] = None,
    quiet: flags.Quiet = False,
) -> None:
    """Say how alike two fits' courses are, and how much later the second is."""
    from chronomix.report.comparison_page import comparison_findings
    from chronomix.results import comparing
    from chronomix.results.folder import check_folder

    check_folder(output, "compare")
    found = comparing.compare(a, b, conditions=conditions, names=names, time_unit=time_unit)
    found.save(output)
    if not quiet:
        typer.echo("\n".join(comparison_findings(found)))
        point_to(output)


def export(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a result.")],
    output: Annotated[Path, output_flag("FILE.xlsx", "The workbook to write.")],
    quiet: flags.Quiet = False,
) -> None:
    """Write a result's tables as one Excel workbook, with a sheet that explains the columns."""
    from chronomix.results.loading import load
    from chronomix.results.workbook import check_workbook_path, write_workbook

    check_workbook_path(output)
    with show_progress(quiet):
        sheets = write_workbook(load(results), output)
    if not quiet:
        notes = [f"{sheet.title}: {sheet.note}" for sheet in sheets if sheet.note]
        typer.echo("\n".join([*notes, f"Wrote {len(sheets)} tables to {output}."]))


def plan(
    results: flags.Fit,
    replicates: Annotated[
        str | None, flag("LIST", "The numbers of replicates or subjects to try: 4,6,8.")
    ] = None,
    n_times: Annotated[int | None, flag("N", "How many of the sampled times to choose.")] = None,
    output: Annotated[
        Path | None, output_flag("DIR", "Write here, and not beside the fit.")
    ] = None,
    jobs: flags.Jobs = None,
    quiet: flags.Quiet = False,
) -> None:
    """Say what a study could see, and how many replicates and which times its sequel needs."""
    from chronomix.cli.workers import command_workers

    sizes, folder = _whole_numbers(replicates), output or results
    with command_workers(jobs), show_progress(quiet):
        from chronomix.report.wording.plan import answers
        from chronomix.results.folder import check_folder
        from chronomix.results.loading import load
        from chronomix.results.planning import FILES, plan_study

        result = load(results)
        check_folder(folder, None, FILES)
        found = plan_study(result, sizes, n_times)
        found.save(folder)
    if not quiet:
        for question, sentences in (answers(found) | {"For a grant": [found.grant_text]}).items():
            typer.echo("\n  ".join([question, *sentences]))
        typer.echo(f"Open the plan: {folder / FILES[0]}")


def _whole_numbers(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--replicates can't be {text!r}. Give whole numbers: 4,6,8.") from None
