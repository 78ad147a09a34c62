"""The paper's simulation study: many data sets of each design, each fitted in the paper's ways."""

import json
import warnings
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from chronomix.errors import ChronomixWarning
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.directions import spread
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Model, blank_parameters
from chronomix.mixture.model.specification import PUBLISHED
from chronomix.mixture.search.options import check_layout
from chronomix.mixture.summaries.agreement import agreement
from chronomix.paper.designs import DESIGNS, PaperDesign, Simulation, bayes_labels, simulate
from chronomix.paper.estimates import Estimates, estimates, parameters
from chronomix.parallel import progress
from chronomix.parallel.tasks import stream_tasks

# The estimates of each fit ("wire-ar1", "kim", "variational", "bayes") on one data set.
Replicate = dict[str, Estimates]

# Per gene. What the objective still gains beyond this is lost in the scatter between data sets.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Journal:
    """stamp: what the work depends on. Lines with another stamp are kept, but not used."""

    path: Path
    stamp: str

    def read(self) -> dict[tuple[int, ...], Any]:
        finished = {}
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            try:
                stamp, task, outcome = json.loads(line)
                if stamp == self.stamp:
                    finished[tuple(task)] = outcome
            except (ValueError, TypeError):
                # Cut short by a crash: that task is done again.
                continue
        return finished

    def add(self, task: tuple[int, ...], outcome: Any) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a") as file:
            # The line break goes first, so that a line cut short can't spoil the next.
            file.write("\n" + json.dumps([self.stamp, task, outcome], separators=(",", ":")))


def run_study(
    n_replicates: int, seed: int, journal: Journal | None = None
) -> dict[int, list[Replicate]]:
    """The replicates of each design. Those already in `journal` are not fitted again."""
    finished = journal.read() if journal else {}
    tasks = [(number, i) for i in range(n_replicates) for number in DESIGNS]
    left = [task for task in tasks if task not in finished]
    if len(left) < len(tasks):
        progress.announce(
            f"Resuming: {len(tasks) - len(left):,} of {len(tasks):,} data sets are done."
        )
    outcomes = stream_tasks(_replicate, left, shared=seed, label="Data sets")
    with closing(outcomes):
        for outcome, task in zip(outcomes, left, strict=True):
            finished[task] = outcome
            if journal:
                journal.add(task, outcome)
    return {number: [finished[number, i] for i in range(n_replicates)] for number in DESIGNS}


def _replicate(seed: int, task: tuple[int, int]) -> Replicate:
    design = DESIGNS[task[0]]
    # Seeded by its own place, so that no data set depends on how many others there are.
    data = simulate(design, np.random.default_rng([seed, *task]))
    with warnings.catch_warnings():
        # The tables count the fits that did not converge.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", ChronomixWarning)
        return {
            "wire-ar1": _from_true_partition(design, data, "classic"),
            "kim": _kim_from_true_parameters(design, data),
            "variational": _from_true_partition(design, data, "variational"),
            "bayes": agreement(data.labels, bayes_labels(design, data)),
        }


def _from_true_partition(design: PaperDesign, data: Simulation, method: str) -> Estimates:
    model = TimeCourseMixture(
        len(design.sizes),
        times=design.times,
        period=design.periods,
        model="wire-ar1",
        method=method,
        init=data.labels,
        tol=TOLERANCE,
    )
    return estimates(model.fit(data.values), data.labels)


def _kim_from_true_parameters(design: PaperDesign, data: Simulation) -> Estimates:
    """The paper starts Kim's model from parameters, where the estimator takes only labels."""
    p, rho = len(design.times), np.array(design.rho)
    mean = Fourier(check_layout(design.times, None, p), order=1)
    model = Model(PUBLISHED["kim"], mean, np.eye(p), spread(data.values), classic=True)
    start = replace(
        blank_parameters(model, np.array([design.periods])),
        weights=design.weights[None],
        coef=np.array([design.coef]),
        variances=np.column_stack([np.array(design.theta2) / (1 - rho**2), rho])[None],
    )
    engine = Engine(model, Genes(data.values, model))
    fitted = Fitted.of(engine, engine.advance(Runs.at(start), max_iter=1000, tol=TOLERANCE))
    theta2, rho, _ = fitted.variance_parameters()
    return {
        **parameters(fitted.weights, fitted.coef, theta2=theta2, rho=rho),
        **agreement(data.labels, fitted.assign(data.values).labels),
        "converged": fitted.converged,
    }
