"""The flags that several commands share, and the command line that repeats a run."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

# The panel of the help that comes first: the few flags that most people need.
COMMON = "Options"
_ASKING = "Preparing the values, and choosing the genes"


def flag(metavar: str, description: str, panel: str = COMMON, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=description, rich_help_panel=panel, **limits)


def switch(name: str, description: str, panel: str = COMMON) -> Any:
    return typer.Option(name, help=description, rich_help_panel=panel)


def output_flag(metavar: str, description: str) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=description)


Tables = Annotated[
    list[Path],
    typer.Argument(
        metavar="TABLE",
        help="The expression table; or one for each sample, replicate or condition; or their "
        "folder.",
    ),
]
Output = Annotated[Path, output_flag("DIR", "The folder for the results.")]
Fit = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a fit.")]
GeneSets = Annotated[Path | None, flag("FILE", "Test these for enrichment: GMT, GAF or a table.")]
Ontology = Annotated[
    Path | None, flag("FILE", "An OBO file, for the terms' names and wider terms.")
]
JOBS = "Processes to use: by default up to 4; -1 for every core."
Jobs = Annotated[int | None, flag("N", JOBS)]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]

# Where and how a command runs changes none of its files.
_UNRECORDED = ("output", "jobs", "scheduler", "quiet")


_reading, _asking = partial(flag, panel="Reading the table"), partial(flag, panel=_ASKING)
_own = partial(flag, panel="Your own questions")


def reading_flags(
    times: Annotated[
        str | None, _reading("LIST", "Each sample's time: 0,15,30 or 0:160:10, end included.")
    ] = None,
    samples: Annotated[
        Path | None, flag("SHEET", "A table of the samples' times and conditions, by name.")
    ] = None,
    columns: Annotated[
        list[str] | None, _reading("PATTERN", "Use only the samples that match. Repeatable.")
    ] = None,
    ignore: Annotated[list[str] | None, _reading("COLUMN", "Not a sample. Repeatable.")] = None,
    labels: Annotated[
        str | None, _reading("COLUMN", "Known classes, to compare with the result.")
    ] = None,
    gene_column: Annotated[str | None, _reading("COLUMN", "The genes' IDs.")] = None,
    first_gene: Annotated[
        str | None, _reading("ID", "The first row of values. Those above are the header.")
    ] = None,
    time_column: Annotated[
        str | None, _reading("COLUMN", "The times, in a sample sheet or long table.")
    ] = None,
    condition_column: Annotated[
        list[str] | None, _reading("COLUMN", "The conditions there, or none. Repeatable.")
    ] = None,
    replicate_column: Annotated[str | None, _reading("COLUMN", "The replicates there.")] = None,
    subject_column: Annotated[
        str | None, _reading("COLUMN", "The donors or animals there, or none.")
    ] = None,
    technical_column: Annotated[
        str | None, _reading("COLUMN", "Samples that agree in it are one library; or none.")
    ] = None,
    relabel: Annotated[
        list[str] | None, _reading("OLD=NEW", "Read a label as another. Repeatable.")
    ] = None,
    time_unit: Annotated[
        str | None, _reading("UNIT", "The unit of times that are bare numbers: min, h, d…")
    ] = None,
    corrections: Annotated[
        Path | None, _reading("FILE", "Changes to the table of samples, as the app writes them.")
    ] = None,
    stages: Annotated[str | None, _reading("A,B,C", "Named times, in order.")] = None,
    baseline: Annotated[
        str | None, _reading("TIME", "Count changes from this time, which may be no column.")
    ] = None,
    pseudotime: Annotated[
        str | None, _reading("COLUMN", "Pool an AnnData's cells along this column of .obs.")
    ] = None,
    bins: Annotated[int | None, _reading("N", "The number of bins along the pseudotime.")] = None,
    files: Annotated[
        str | None, _reading("KIND", "Several tables are: replicates, conditions or samples.")
    ] = None,
    tx2gene: Annotated[
        Path | None, _reading("FILE", "Sum transcripts to genes, by this table or GTF.")
    ] = None,
    strand: Annotated[
        str | None, _reading("NAME", "STAR's counts: unstranded, forward or reverse.")
    ] = None,
    layout: Annotated[
        str | None, _reading("NAME", "auto, genes-as-rows, samples-as-rows, long or cells.")
    ] = None,
    worksheet: Annotated[str | None, _reading("NAME", "Of a workbook: name or number.")] = None,
    samples_worksheet: Annotated[
        str | None, _reading("NAME", "The worksheet or R object that is the sample sheet.")
    ] = None,
    object: Annotated[str | None, _reading("NAME", "Of an .rda file with several tables.")] = None,
    layer: Annotated[
        str | None, _reading("NAME", "A layer, assay or measure, such as TPM or iBAQ.")
    ] = None,
    decimal: Annotated[str | None, _reading("MARK", "point or comma.")] = None,
    encoding: Annotated[str | None, _reading("NAME", "Such as cp1252.")] = None,
) -> None:
    """The arguments of `chronomix.read`."""


def question_flags(
    reference: Annotated[
        str | None, flag("CONDITION", "The control, to compare with and to subtract.")
    ] = None,
    period: Annotated[
        str | None,
        flag("TIME", "A rhythm's period, in your unit of time; or one per cluster."),
    ] = None,
    period_grid: Annotated[str | None, _asking("LIST", "Periods to search, as 60:90:1.")] = None,
    values: Annotated[
        str | None, _asking("KIND", "What the numbers are: counts, linear, log2 or ct.")
    ] = None,
    control_genes: Annotated[
        str | None,
        _asking("LIST", "Normalise by these: IDs, a pattern or a file; or steadiest, or none."),
    ] = None,
    transform: Annotated[
        str | None,
        _asking(
            "LIST",
            "auto (default), none, or in order from: counts, log, ct, center-columns, "
            "zscore-columns, center-rows, zscore-rows, scale-rows.",
        ),
    ] = None,
    covariates: Annotated[
        list[str] | None,
        _asking(
            "COLUMN", "Allow for this column of the sheet, such as batch; or none. Repeatable."
        ),
    ] = None,
    formula: Annotated[
        str | None,
        _asking("MODEL", 'Each gene\'s model, as "~ treatment * week + (1 + week | patient)".'),
    ] = None,
    gaps: Annotated[
        str | None, _asking("KIND", "Why values are missing: auto (default), random or low.")
    ] = None,
    shared_start: Annotated[
        bool,
        switch("--shared-start", "The first time's samples belong to every condition.", _ASKING),
    ] = False,
    no_shared_start: Annotated[
        bool,
        switch("--no-shared-start", "They don't, though one condition alone has time 0.", _ASKING),
    ] = False,
    keep_flat: Annotated[
        bool, switch("--keep-flat", "Also cluster the genes that seem only noise.", _ASKING)
    ] = False,
    select: Annotated[
        str | None,
        _asking(
            "TEST", "Cluster the genes that pass: time, condition, interaction, rhythm, or a term."
        ),
    ] = None,
    fdr: Annotated[
        float | None, _asking("Q", "The false discovery rate of that test; by default 0.05.")
    ] = None,
    min_change: Annotated[
        float | None, _asking("X", "Cluster the genes that change by X on the log2 scale.")
    ] = None,
    gene_list: Annotated[
        Path | None, _asking("FILE", "Normalise and test the whole table; cluster these only.")
    ] = None,
) -> None:
    """The arguments of `chronomix.cluster` that come before the fit."""


def own_question_flags(
    contrast: Annotated[
        list[str] | None, _own("NAME=TEXT", 'As "late=drug@14:30 - vehicle@14:30". Repeatable.')
    ] = None,
    outcome: Annotated[
        list[str] | None, _own("COLUMN", "Which genes follow this column of the sheet. Repeatable.")
    ] = None,
    min_fold: Annotated[
        float | None, _own("X", "Count and list only the genes that change at least X-fold.")
    ] = None,
) -> None:
    """The arguments of `Result.with_questions`."""


def annotation_flags(
    organism: Annotated[
        str | None,
        flag(
            "NAME",
            "Download the genes' names and pathways: human, mouse, a Latin name, a taxon or auto.",
        ),
    ] = None,
    gene_sets: GeneSets = None,
    ontology: Ontology = None,
    regulons: Annotated[
        Path | None, flag("FILE", "Regulators and their targets: source, target, weight; or GMT.")
    ] = None,
) -> None:
    """The arguments of `chronomix.cluster` that say what is known of the genes."""


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """Those that were set, so that the defaults live in one place: the Python interface."""
    return {name: value for name, value in flags.items() if value not in (None, [], ())}


def one_or_all(tables: list[Path]) -> Path | list[Path]:
    return tables[0] if len(tables) == 1 else tables


def command_line(context: typer.Context) -> str:
    """The command with the flags that matter to its result."""
    from chronomix.findings.calls import without_folders

    words, flags = ["chronomix", str(context.info_name)], ["-o", "DIR"]
    for parameter in context.command.params:
        value = context.params.get(str(parameter.name))
        if parameter.name in _UNRECORDED or value is None or value is False:
            continue
        for item in value if isinstance(value, list | tuple) else [value]:
            if parameter.param_type_name == "argument":
                words.append(str(item))
            else:
                flags += [parameter.opts[0]] if item is True else [parameter.opts[0], str(item)]
    return shlex.join(without_folders(words + flags, context.params.values()))
