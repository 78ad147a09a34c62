"""All that a run learnt, which `predict` applies to new genes; and model.json, which holds it."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chronomix.data.expression import Expression
from chronomix.data.gaps import Dropout
from chronomix.data.rows import Step
from chronomix.data.samples import Samples
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.genes.differential import GeneTests
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.profiles import building  # noqa: F401 (it defines steps that are stored)
from chronomix.mixture.profiles.record import Profiles
from chronomix.modules.table import FittedModules
from chronomix.preprocessing.new_tables import Normalization
from chronomix.results.earlier_tests.format2 import Format2Tests
from chronomix.results.earlier_tests.format3 import Format3Tests
from chronomix.results.estimator_record import from_record, to_record
from chronomix.results.migrations import FORMAT_VERSION, upgraded
from chronomix.results.stored_records import DAMAGE, damaged, plain, restore, write_json
from chronomix.rhythms.genes import RhythmTests
from chronomix.version import __version__

# The entry of each kind of tests. A model that was read from an earlier format keeps its own.
_TESTS: dict[type, str] = {
    GeneTests: "tests",
    Format3Tests: "format3_tests",
    Format2Tests: "format2_tests",
}


@dataclass(frozen=True, eq=False)
class StoredFit:
    """What each step learnt. preparation: the steps from normalised values to clustered rows."""

    normalization: Normalization
    tests: GeneTests | Format3Tests | Format2Tests
    rhythms: RhythmTests | None
    preparation: tuple[Step, ...] = ()
    model: TimeCourseMixture | None = None
    modules: FittedModules | None = None

    def prepared(
        self, expression: Expression, statistics: dict[str, np.ndarray] | None = None
    ) -> Profiles:
        """statistics: the genes' tests, if they were made already."""
        statistics = self.tests.statistics(expression) if statistics is None else statistics
        if self.rhythms is not None:
            study = self.tests.study(expression) if isinstance(self.tests, GeneTests) else None
            statistics = statistics | self.rhythms.statistics(expression, study)
        return Profiles.start(expression, statistics).after(*self.preparation)

    def required_model(self) -> TimeCourseMixture:
        if self.model is None:
            raise InputError(
                "That fit clustered nothing, so it has no model. Fit again with more genes."
            )
        return self.model


def load_model(path: str | os.PathLike[str]) -> TimeCourseMixture:
    """Read the fitted estimator of an earlier run.

    Like any TimeCourseMixture it takes values that are transformed already. To assign the genes
    of a raw table, use `predict`, which applies the stored transforms.

    Parameters
    ----------
    path : path
        A model.json, or the result folder that holds one.

    Returns
    -------
    TimeCourseMixture

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> logs = np.random.default_rng(0).normal(np.outer([1, -1] * 30, range(5)), 0.3)
    >>> chronomix.cluster(logs, 2).save("two_clusters")
    >>> chronomix.load_model("two_clusters").n_clusters_
    2
    """
    return read_model(path).required_model()


def write_model(fit: StoredFit, path: Path) -> None:
    def named(steps: tuple[Step, ...]) -> list[dict[str, Any]]:
        return [{"name": step.name, **plain(step)} for step in steps]

    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "samples": fit.normalization.samples,
        "transforms": named(fit.normalization.steps),
        "from_zero": fit.normalization.from_zero,
        "dropout": fit.normalization.dropout,
        _TESTS[type(fit.tests)]: fit.tests,
        "rhythms": fit.rhythms,
        "preparation": named(fit.preparation),
        "model": None if fit.model is None else to_record(fit.model),
        "modules": fit.modules,
    }
    write_json(record, path)


def read_model(path: str | os.PathLike[str]) -> StoredFit:
    path = Path(path).expanduser()
    path = path / "model.json" if path.is_dir() else path
    record = _read_record(path)
    try:
        record = upgraded(record)
        samples, steps = restore(Samples, record["samples"]), _steps(record["transforms"])
        dropout = record["dropout"] and restore(Dropout, record["dropout"])
        kind = next((kind for kind, key in _TESTS.items() if key in record), GeneTests)
        fit = StoredFit(
            Normalization(samples, steps, bool(record["from_zero"]), dropout),
            restore(kind, record[_TESTS[kind]]),
            record["rhythms"] and restore(RhythmTests, record["rhythms"]),
            _steps(record["preparation"]),
            None if record["model"] is None else from_record(record["model"]),
            record["modules"] and restore(FittedModules, record["modules"]),
        )
        _try_out(fit)
        return fit
    except DAMAGE as error:
        raise damaged(path, error) from None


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


def _steps(records: list[dict[str, Any]]) -> tuple[Step, ...]:
    known = {kind.name: kind for kind in _descendants(Step) if hasattr(kind, "name")}
    if unknown := {record["name"] for record in records} - known.keys():
        raise ValueError(f"the transform {unknown.pop()!r} is unknown")
    return tuple(restore(known[record["name"]], record) for record in records)


def _descendants(kind: type[Step]) -> list[type[Step]]:
    return [each for child in kind.__subclasses__() for each in (child, *_descendants(child))]


def _try_out(fit: StoredFit) -> None:
    """Take one made-up gene through the whole, so that mismatched parts show now."""
    samples = fit.normalization.samples
    n_samples = len(samples.names)
    each = (samples.times, samples.conditions, samples.covariates, samples.subjects)
    if any(part is not None and len(part) != n_samples for part in each):
        raise ValueError(f"{n_samples} samples are named, but another number is described")
    gene = TimeCourse(1e6 * (2 + np.cos(np.arange(n_samples)))[None])
    prepared = fit.prepared(fit.normalization.applied(gene))
    n_fitted = len(prepared.columns)
    if fit.model is not None and fit.model.n_features_in_ != n_fitted:
        raise ValueError(f"the model has {fit.model.n_features_in_} samples, not {n_fitted}")
    if fit.modules is not None:
        model = fit.modules.model
        model.assign(np.cos(np.arange(len(prepared.by_sample.columns)))[None])
        sizes = map(len, (fit.modules.clusters, fit.modules.artefacts, model.stability))
        if set(sizes) != {model.module_of_component.max() + 1}:
            raise ValueError("the modules' entries differ in number")
