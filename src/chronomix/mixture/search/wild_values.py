"""Whether a table has so many wild single values that they are better taken as missing."""

from dataclasses import replace

import numpy as np

from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.model.directions import common_row_sd
from chronomix.mixture.model.screen import Screen
from chronomix.mixture.search.problem import Problem, fit_pilot
from chronomix.numerics.arrays import Array

# The screen is used if this share of the values lies so many standard deviations out. Fewer are
# left to the heavy tails: some are biology.
WILD_SHARE, WILD, LEAST_SAMPLES = 0.015, 4.0, 8
TURNS = 3
# About this many tell that share to a few hundredths of itself.
DECIDING_VALUES, DECIDING_GENES = 60_000, 1000


def without_wild_values(problem: Problem, pilot: Runs) -> tuple[Problem, Runs] | None:
    """Return the problem with wild values screened out and its new pilot; None if they are rare."""
    raw = problem.search.engine.genes.values
    if raw.shape[1] < LEAST_SAMPLES:
        return None
    some = raw[:: 1 + min(raw.size // DECIDING_VALUES, len(raw) // DECIDING_GENES)]
    screen = _screen_around(problem.search.engine, pilot, some)
    if not np.sum(screen.scores(some) > WILD) / np.sum(~np.isnan(some)) > WILD_SHARE:
        return None
    # Wild values distort the pilot that is to find them, so the two improve by turns.
    for _ in range(TURNS):
        screen = _screen_around(problem.search.engine, pilot, raw)
        model = replace(problem.search.engine.model, screen=screen)
        screened = model.screened(raw)
        problem = replace(problem, search=problem.search.using(model, screened))
        pilot = fit_pilot(problem)
    return replace(problem, values=model.screened(problem.values)), pilot


def _screen_around(engine: Engine, pilot: Runs, values: Array) -> Screen:
    """From a pilot's clusters, less the small ones, which may be genes wild in the same sample."""
    fitted = Fitted.of(engine, pilot)
    profiles = fitted.means[fitted.weights * fitted.n_clusters > 0.6]
    centred = bool(np.allclose(fitted.basis.sum(axis=0), 0))
    return Screen.around(profiles, values, centred, common_row_sd(values) if centred else None)
