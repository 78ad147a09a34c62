"""How often the 95% intervals cover the truth, on the paper's designs 1 and 3.

python benchmarks/intervals.py [SIMULATIONS]
"""

import sys
import warnings

import numpy as np

from chronomix import TimeCourseMixture
from chronomix.mixture.summaries.curves import fitted_curves
from chronomix.mixture.summaries.tables import cluster_table, profile_table
from chronomix.paper.designs import DESIGNS, simulate

TARGET = (0.90, 0.98)
FITS = {
    "default": {},
    "default, periods estimated": {"period": None, "period_grid": np.arange(4, 21)},
    "wire-ar1": {"model": "wire-ar1"},
    "wire-ar1, classic": {"model": "wire-ar1", "method": "classic"},
}


def covers(table, name, truth):
    return ((table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"])).to_numpy()


def coverage(design, options, rng):
    """On one data set, from its true partition: of the coefficients, curves and peak times."""
    data = simulate(design, rng)
    options = {"times": design.times, "period": design.periods, "init": data.labels} | options
    model = TimeCourseMixture(3, **options).fit(data.values)
    table = cluster_table(fitted_curves(model, data.values))
    a0, a1, b1 = np.transpose(design.coef)
    periods = np.array(design.periods)
    peaks = np.arctan2(b1, a1) / (2 * np.pi) * periods
    # A peak just before time 0 is not the first after it: the next one is reported.
    peaks = peaks + periods * (table["peak_time"] > periods / 2)
    return (
        np.mean([covers(table, "a0", a0), covers(table, "a1", a1), covers(table, "b1", b1)]),
        covers(
            profile_table(fitted_curves(model, data.values)), "curve", design.curves().ravel()
        ).mean(),
        covers(table, "peak_time", peaks).mean(),
    )


def main(n_simulations):
    warnings.simplefilter("ignore")
    print("| Fit | Design | Coefficients | Curves | Peak times |\n|---|---|---|---|---|")
    met = True
    for name, options in FITS.items():
        for number in (1, 3):
            rng = np.random.default_rng(number)
            runs = [coverage(DESIGNS[number], options, rng) for _ in range(n_simulations)]
            shares = np.mean(runs, axis=0)
            met &= TARGET[0] <= shares[0] <= TARGET[1]
            print(f"| {name} | {number} | {' | '.join(f'{s:.1%}' for s in shares)} |", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
