"""model.json: a fitted model, its samples and its transforms, as plain JSON."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from chronomix.errors import InputError
from chronomix.estimator import TimeCourseMixture
from chronomix.output.estimator_record import from_record, to_record
from chronomix.output.writing import write_json
from chronomix.preprocessing import steps
from chronomix.preprocessing.flat_genes import FlatTest
from chronomix.preprocessing.prepare import Recipe
from chronomix.preprocessing.samples import Samples
from chronomix.preprocessing.transforms import Array
from chronomix.version import __version__

FORMAT_VERSION = 1


def load_model(path: str | os.PathLike[str]) -> TimeCourseMixture:
    """The fitted model in `path`, a model.json or the result folder that holds one.

    Like any TimeCourseMixture it takes values that are transformed already. To assign the genes
    of a raw table, use `chronomix.predict`, which applies the stored transforms.
    """
    return read_model(path)[0]


def write_model(model: TimeCourseMixture, recipe: Recipe, path: Path) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "samples": asdict(recipe.samples),
        "transforms": [{"name": step.name, **asdict(step)} for step in recipe.steps],
        "model": to_record(model),
    }
    write_json(record, path)


def read_model(path: str | os.PathLike[str]) -> tuple[TimeCourseMixture, Recipe]:
    path = Path(path).expanduser()
    path = path / "model.json" if path.is_dir() else path
    record = _read_record(path)
    try:
        model = from_record(record["model"])
        samples = _samples(record["samples"], model.n_features_in_)
        return model, Recipe(samples, tuple(_step(step, samples) for step in record["transforms"]))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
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


def _samples(record: dict[str, Any], n_samples: int) -> Samples:
    names, conditions = (np.array(record[key], dtype=str) for key in ("names", "conditions"))
    if not names.shape == conditions.shape == (n_samples,):
        raise ValueError(f"the model has {n_samples} samples, but another number is named")
    return Samples(
        names=tuple(names.tolist()),
        times=_optional(_numbers, record, "times", (n_samples,)),
        conditions=conditions,
        covariates=_numbers(record, "covariates", (n_samples, None)),
        covariate_names=tuple(str(name) for name in record["covariate_names"]),
        time_unit=None if record["time_unit"] is None else str(record["time_unit"]),
    )


def _step(record: dict[str, Any], samples: Samples) -> steps.Step:
    each = (len(samples.names),)
    match record["name"]:
        case steps.Counts.name:
            factors = _numbers(record, "size_factors", each, above=0)
            return steps.Counts(factors, _optional(_number, record, "dispersion", 0))
        case steps.Log.name:
            return steps.Log(_number(record, "offset"))
        case steps.ZscoreColumns.name:
            spreads = _numbers(record, "spreads", each, above=0)
            return steps.ZscoreColumns(_numbers(record, "means", each), spreads)
        case steps.RequireValues.name:
            return steps.RequireValues(int(_number(record, "min_times", above=0)))
        case steps.RequireLevel.name:
            return steps.RequireLevel(_number(record, "level", above=0))
        case steps.SetAsideFlat.name:
            return steps.SetAsideFlat(
                None if record["test"] is None else _flat_test(record["test"])
            )
        case steps.CenterRows.name:
            return steps.CenterRows()
        case steps.ZscoreRows.name:
            return steps.ZscoreRows()
        case steps.RemoveCovariates.name:
            return steps.RemoveCovariates()
    raise ValueError(f"the transform {record['name']!r} is unknown")


def _flat_test(record: dict[str, Any]) -> FlatTest:
    levels = _numbers(record, "levels", (None,))
    return FlatTest(
        levels=levels,
        log_variances=_numbers(record, "log_variances", (max(len(levels), 1),)),
        prior_df=_number(record, "prior_df", above=0),
        p_value=_number(record, "p_value"),
        max_spread=_optional(_number, record, "max_spread"),
    )


def _optional(read: Callable[..., Any], record: dict[str, Any], key: str, *checks: Any) -> Any:
    return None if record[key] is None else read(record, key, *checks)


def _number(record: dict[str, Any], key: str, above: float = -np.inf) -> float:
    return float(_numbers(record, key, (), above))


def _numbers(
    record: dict[str, Any], key: str, shape: tuple[int | None, ...], above: float = -np.inf
) -> Array:
    """None in `shape` allows any length."""
    array = np.array(record[key], dtype=float)
    fits = array.ndim == len(shape) and all(
        wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    )
    if not (fits and np.isfinite(array).all() and (array > above).all()):
        raise ValueError(f"the entry {key!r} has the wrong size or an impossible value")
    return array
