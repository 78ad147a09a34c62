"""model.json: a fitted model, its samples and its transforms, as plain JSON."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chronomix.modules.table import Modules
from chronomix.errors import InputError
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.results.estimator_record import from_record, to_record
from chronomix.results.model_formats import FORMAT_VERSION, upgraded
from chronomix.results.stored_records import restore
from chronomix.results.writing import write_json
from chronomix.mixture.profiles import differences
from chronomix.mixture.profiles import filters
from chronomix.preprocessing import steps
from chronomix.genes.differential import GeneStatistics
from chronomix.mixture.profiles.selection import Select
from chronomix.mixture.profiles.record import Prepared, Recipe
from chronomix.data.rows import Rows, Step
from chronomix.data.samples import Samples
from chronomix.mixture.profiles.subject_groups import RemoveSubjectGroups
from chronomix.version import __version__

_STEPS = (
    *(filters.RequireValues, filters.RequireLevel, filters.SetAsideFlat, GeneStatistics, Select),
    *(steps.Counts, steps.Log, steps.ZscoreColumns, steps.RemoveCovariates, steps.RemoveSubjects),
    *(steps.CenterRows, steps.ZscoreRows, steps.ScaleRows, differences.ShareStart),
    *(differences.SubtractReference, differences.SubtractTime, differences.AddBaseline),
    *(RemoveSubjectGroups, steps.CenterColumns, steps.PooledCells),
)


@dataclass(frozen=True, eq=False)
class StoredFit:
    model: TimeCourseMixture
    recipe: Recipe
    modules: Modules | None


def load_model(path: str | os.PathLike[str]) -> TimeCourseMixture:
    """The fitted model in `path`, a model.json or the result folder that holds one.

    Like any TimeCourseMixture it takes values that are transformed already. To assign the genes
    of a raw table, use `chronomix.predict`, which applies the stored transforms.
    """
    return read_model(path).model


def write_model(fit: StoredFit, path: Path) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "samples": asdict(fit.recipe.samples),
        "transforms": [{"name": step.name, **asdict(step)} for step in fit.recipe.steps],
        "model": to_record(fit.model),
        "modules": fit.modules and asdict(fit.modules),
    }
    write_json(record, path)


def read_model(path: str | os.PathLike[str]) -> StoredFit:
    path = Path(path).expanduser()
    path = path / "model.json" if path.is_dir() else path
    record = _read_record(path)
    try:
        record = upgraded(record)
        recipe = Recipe(
            restore(Samples, record["samples"]), tuple(map(_step, record["transforms"]))
        )
        modules = None if record["modules"] is None else restore(Modules, record["modules"])
        fit = StoredFit(from_record(record["model"]), recipe, modules)
        _try_out(fit)
        return fit
    except (LookupError, TypeError, ValueError, ArithmeticError, AssertionError) as error:
        cause = f"the entry {error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path} is damaged: {cause.rstrip('.')}. Restore it, or fit the model again."
        ) from None


def _read_record(path: Path) -> dict[str, Any]:
    remedy = "Give the model.json that `chronomix fit` wrote."
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Can't read the model {path}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not JSON ({error}). {remedy}") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is not a chronomix model: it has no format_version. {remedy}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is from a newer chronomix: its format_version is {version}, and version "
            f"{__version__} reads up to {FORMAT_VERSION}. Upgrade chronomix."
        )
    return record


def _step(record: dict[str, Any]) -> Step:
    for kind in _STEPS:
        if kind.name == record["name"]:
            return restore(kind, record)
    raise ValueError(f"the transform {record['name']!r} is unknown")


def _try_out(fit: StoredFit) -> None:
    """Take one made-up gene through the whole, so that mismatched parts show now."""
    samples = fit.recipe.samples
    n_samples = len(samples.names)
    each = (samples.times, samples.conditions, samples.covariates, samples.subjects)
    n_fitted = fit.model.n_features_in_
    if any(part is not None and len(part) != n_samples for part in each) or (
        len(fit.recipe.fitted_samples.names) != n_fitted
    ):
        raise ValueError(f"the model has {n_fitted} samples, but another number is named")
    gene = Rows.of(1e6 * (2 + np.cos(np.arange(n_samples)))[None])
    table = Prepared.start(gene, np.arange(n_samples), samples)
    for step in fit.recipe.steps:
        table = table.after(step)
    if fit.modules is not None:
        model = fit.modules.model
        model.assign(np.cos(np.arange(n_fitted))[None])
        sizes = map(len, (fit.modules.clusters, fit.modules.artefacts, model.stability))
        if set(sizes) != {model.module_of_component.max() + 1}:
            raise ValueError("the modules' entries differ in number")
