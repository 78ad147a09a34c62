"""Score chronomix's default beside its peers, all on the same rows and at the same K.

Prints Markdown tables of means ± standard deviations. The public data is looked for under
CHRONOMIX_SHARED (default ../shared).
"""

import argparse
import sys
import time
import warnings

from accuracy_suite.datasets import DATA
from accuracy_suite.methods import METHODS, has_mclust
from accuracy_suite.sections import SECTIONS, Plan

from chronomix import ChronomixWarning
from chronomix.cli.progress import show_progress
from chronomix.paper.tables import markdown_table

NEED_DATA = {"labelled", "coherence", "seeds", "modules", "module_constants", "gene_tests"}
NEED_DATA |= {"module_nulls", "words"}
NEED_DATA |= {"real_noise", "null_interactions", "real_noise_contrasts", "fold_changes"}
NEED_DATA |= {"question_cases", "real_questions"}
NEED_DATA |= {"foretold_calls", "chosen_times", "detectable_changes"}
NEED_DATA |= {"activities", "timing", "subjects_interactions", "subjects_nulls", "subjects_groups"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    parser.add_argument("--methods", default=",".join(METHODS), help="default %(default)s")
    parser.add_argument("--seeds", type=int, default=Plan.seeds)
    parser.add_argument("--draws", type=int, default=Plan.draws, help="per design and seed")
    parser.add_argument("--jobs", type=int, default=Plan.n_jobs)
    options = parser.parse_args()
    sections, methods = options.sections or list(SECTIONS), options.methods.split(",")
    if unknown := (set(sections) - set(SECTIONS)) | (set(methods) - set(METHODS)):
        parser.error(f"no such section or method: {', '.join(sorted(unknown))}")
    if "mclust" in methods and not has_mclust():
        print("Leaving out mclust: it needs R (Debian: r-cran-mclust).", file=sys.stderr)
        methods.remove("mclust")

    warnings.simplefilter("ignore", ChronomixWarning)
    plan = Plan(tuple(methods), options.seeds, options.draws, options.jobs)
    for name in sections:
        if name in NEED_DATA and not DATA.is_dir():
            print(f"Leaving out {name}: no {DATA}. Set CHRONOMIX_SHARED.", file=sys.stderr)
            continue
        started = time.perf_counter()
        with show_progress():
            table = SECTIONS[name](plan)
        print(f"### {SECTIONS[name].__doc__}\n\n{markdown_table('', table)}\n", flush=True)
        print(f"{name}: {time.perf_counter() - started:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
