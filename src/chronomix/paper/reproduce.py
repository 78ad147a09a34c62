"""The whole paper, into one folder."""

from pathlib import Path

from chronomix.errors import InputError, warn
from chronomix.paper.study import Journal, run_study
from chronomix.paper.tables import (
    error_rate_table,
    simulation_table,
    yeast_index_table,
    yeast_table,
)
from chronomix.paper.yeast import DATA_SETS, Analysis, analyse, profile_figure
from chronomix.plot.files import write_finished
from chronomix.results.folder import check_folder, result_folder
from chronomix.version import __version__

TABLES = "tables.md"
JOURNAL = ".chronomix-replicates.jsonl"

_INTRODUCTION = """\
# Wang, Ng and McLachlan (2011), reproduced

By chronomix {version}, with seed {seed}. `wire-ar1` is the paper's EM-W with its classic estimator,
and `variational` the same model with ours. The Bayes limit knows every parameter and the shared
effects. The paper prints its Fourier coefficients transposed, and they are turned back here. It
does not say how many genes it simulated: here there are 400, and its brackets suggest 1,000."""


def reproduce_paper(folder: Path, n_replicates: int, data: Path | None, seed: int) -> str:
    """Write the tables and figures to `folder`, and return the tables of the indices."""
    check_folder(folder, "reproduce", (TABLES,))
    # First, so that a missing file is known at once and not after the long study.
    analyses, gaps = _analyse_yeast(data)
    journal = Journal(folder / JOURNAL, f"chronomix {__version__}, seed {seed}")
    study = run_study(n_replicates, seed, journal)

    sections = [_INTRODUCTION.format(version=__version__, seed=seed), error_rate_table(study)]
    sections += [simulation_table(number, replicates) for number, replicates in study.items()]
    with result_folder(folder, "reproduce") as staged:
        for analysis in analyses:
            name = f"figure{analysis.data_set.number}"
            paths = [staged / f"{name}.png", staged / f"{name}.svg"]
            write_finished(profile_figure(analysis), paths, dpi=150, trim=True)
            link = f"![Figure {analysis.data_set.number}]({name}.png)"
            sections += [yeast_index_table(analysis), yeast_table(analysis), link]
        text = "\n\n".join(sections + gaps) + "\n"
        (staged / TABLES).write_bytes(text.encode())
    return "\n\n".join([error_rate_table(study), *map(yeast_index_table, analyses)])


def _analyse_yeast(data: Path | None) -> tuple[list[Analysis], list[str]]:
    """The analyses that can be made, and a sentence on each that can't."""
    analyses, gaps = [], []
    for data_set in DATA_SETS:
        try:
            analyses.append(analyse(data_set, data))
        except InputError as error:
            gaps.append(
                f"Table {data_set.table} and Figure {data_set.number} are left out. {error}"
            )
            warn(gaps[-1])
    return analyses, gaps
