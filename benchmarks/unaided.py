"""The default on the paper's six designs, given neither the labels nor the periods.

Each data set is fitted twice: with the times and K = 3, and with the times alone.
"""

import argparse
import warnings

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import sem

from chronomix import ChronomixWarning, TimeCourseMixture
from chronomix.cli.progress import show_progress
from chronomix.mixture.summaries.agreement import agreement
from chronomix.paper.designs import DESIGNS, bayes_labels, simulate
from chronomix.paper.tables import markdown_table
from chronomix.parallel.tasks import map_tasks, using_jobs

PERIODS_DESIGN = 3


def draw(number, index):
    """A data set that neither `chronomix reproduce` nor the accuracy benchmark draws."""
    design = DESIGNS[number]
    return design, simulate(design, np.random.default_rng([2011, number, index]))


def fit(design, data, n_clusters, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ChronomixWarning)
        return TimeCourseMixture(n_clusters, times=design.times, **options).fit(data.values)


def error_rates(number, index):
    """Ours, with unassigned genes as errors, and the Bayes classifier's."""
    design, data = draw(number, index)
    found = (fit(design, data, 3).labels_, bayes_labels(design, data))
    return [agreement(data.labels, labels)["error_rate"] for labels in found]


def chosen_size(number, index):
    return fit(*draw(number, index), "auto").n_clusters_


def periods(number, index):
    """Those of the clusters that best match the true ones, in the order of these."""
    design, data = draw(number, index)
    model = fit(design, data, 3, mean="fourier")
    overlap = np.eye(3)[data.labels].T @ model.predict_proba(data.values)
    return model.periods_[linear_sum_assignment(overlap, maximize=True)[1]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200, help="data sets, given K")
    parser.add_argument("--choices", type=int, default=50, help="data sets, choosing K")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()

    def over_data_sets(measure, number, n):
        label = f"{measure.__name__}, design {number}"
        with show_progress(), using_jobs(options.jobs):
            return np.array(map_tasks(measure, range(n), shared=number, label=label))

    rows, sizes = {}, []
    for number in DESIGNS:
        ours, limit = over_data_sets(error_rates, number, options.replicates).T
        sizes.append(over_data_sets(chosen_size, number, options.choices))
        rows[str(number)] = {
            "Error rate, given K": f"{ours.mean():.3f}",
            "Bayes limit": f"{limit.mean():.3f}",
            "Excess ± s.e.": f"{np.mean(ours - limit):.3f} ± {sem(ours - limit):.3f}",
            "K = 3 chosen": f"{np.sum(sizes[-1] == 3)} of {options.choices}",
        }
    print(markdown_table("Design", rows))
    print(f"\nK = 3 was chosen in {np.mean(np.concatenate(sizes) == 3):.1%} of all data sets.")
    medians = np.median(over_data_sets(periods, PERIODS_DESIGN, options.replicates), axis=0)
    print(f"Median periods on design {PERIODS_DESIGN} (true: 6, 10, 16): {medians.round(3)}")


if __name__ == "__main__":
    main()
