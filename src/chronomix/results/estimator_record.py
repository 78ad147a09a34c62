"""A fitted estimator as plain JSON values, and back. Stored models depend on every key here."""

from typing import Any

import numpy as np
from scipy.linalg import null_space

from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.explanations import Explanation
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.model.directions import removed_directions
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import CURVES, Curve, Free, MatrixMean, Mean
from chronomix.mixture.model.mixture import Model, Parameters, blank_parameters
from chronomix.mixture.model.screen import Screen
from chronomix.mixture.model.specification import ModelSpec, sample_matrix
from chronomix.mixture.search.options import check_layout
from chronomix.results.stored_records import plain, restore

Record = dict[str, Any]


def to_record(estimator: TimeCourseMixture) -> Record:
    fitted = estimator.fitted_
    model, mean = fitted.model, fitted.model.mean
    curve = {"order": mean.order, "intercept": mean.intercept} if isinstance(mean, Curve) else {}
    design = {"columns": mean.columns} if isinstance(mean, MatrixMean) else {}
    parameters = {name: each[0] for name, each in vars(fitted.parameters).items()}
    # Starting labels belong to the genes, and processes to the machine.
    options = estimator.get_params(deep=False) | {"init": "auto", "n_jobs": None}
    if not isinstance(options["random_state"], int | np.integer):
        options["random_state"] = None
    return plain(
        {
            "options": options,
            "times": model.layout.times,
            "conditions": model.layout.conditions,
            "effects": model.spec,
            "mean": {"kind": mean.kind, **curve, **design},
            "removed": removed_directions(model.basis).T.round(12),
            "unit": model.unit,
            "classic": model.classic,
            "pooling": model.pooling,
            "tails": model.tails,
            "selective": model.leaves_unassigned,
            "screen": model.screen,
            "parameters": parameters,
            "centre": fitted.centre,
            "free_periods": fitted.free_periods,
            "log_likelihood": fitted.objective,
            "n_iter": fitted.n_iter,
            "converged": fitted.converged,
            "selection": estimator.selection_,
            "selection_reason": estimator.selection_reason_,
            "harmonic_tests": estimator.harmonic_tests_,
            "notes": estimator.notes_,
        }
    )


def from_record(record: Record) -> TimeCourseMixture:
    """Raises one of `DAMAGE` if the record is not that of a sound fit."""
    model, centre = _model(record), restore(np.ndarray, record["centre"])
    ending = {key: record[key] for key in ("free_periods", "n_iter", "converged")}
    parameters, objective = _parameters(record["parameters"], model), record["log_likelihood"]
    fitted = Fitted(model, parameters, centre, objective=float(objective), **ending)
    with np.errstate(all="ignore"):
        trial = fitted.assign(centre + np.cos(np.arange(model.layout.n_samples))[None])
    if not np.isfinite(trial.log_density).all():
        raise ValueError("its mixture gives a gene no density")
    options = dict(record["options"])
    if isinstance(options["model"], dict):
        options["model"] = ModelSpec(**options["model"])
    estimator = TimeCourseMixture(**options)
    estimator._adopt(fitted, restore(Explanation, record))
    return estimator


def _model(record: Record) -> Model:
    p = len(record["times"])
    layout = check_layout(record["times"], record["conditions"], p)
    removed = np.reshape(record["removed"], (-1, p))
    if len(removed) >= p or not np.allclose(removed @ removed.T, np.eye(len(removed))):
        raise ValueError("the directions that it leaves out are not orthonormal")
    return Model(
        ModelSpec(**record["effects"]),
        _mean(record["mean"], layout),
        null_space(removed) if len(removed) else np.eye(p),
        screen=record["screen"] and restore(Screen, record["screen"]),
        leaves_unassigned=record["selective"],
        **{key: record[key] for key in ("unit", "classic", "pooling", "tails")},
    )


def _parameters(record: Record, model: Model) -> Parameters:
    stored = restore(Parameters, {name: [each] for name, each in record.items()})
    blank = blank_parameters(model, np.ones(stored.weights.shape))
    if [part.shape for part in stored.parts] != [part.shape for part in blank.parts]:
        raise ValueError("its parameters don't have the sizes of its model")
    if (stored.d2 < 0).any() or not np.isclose(stored.weights.sum(), 1):
        raise ValueError("its weights don't sum to 1, or a variance is negative")
    return stored


def _mean(record: Record, layout: Layout) -> Mean:
    if record["kind"] == Free.kind:
        return Free(layout)
    if record["kind"] == MatrixMean.kind:
        return MatrixMean(layout, sample_matrix(record["columns"], "the design matrix", layout))
    if not 0 <= record["order"] <= max(layout.n_samples, 5):
        raise ValueError(f"its mean has order {record['order']}")
    return CURVES[record["kind"]](layout, int(record["order"]), bool(record["intercept"]))
