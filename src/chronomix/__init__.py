"""Cluster time-course gene expression with mixtures of linear mixed models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chronomix.errors import ChronomixWarning, InputError
from chronomix.version import __version__ as __version__

if TYPE_CHECKING:
    from chronomix import plot
    from chronomix.io.reading import read
    from chronomix.data.time_course import TimeCourse
    from chronomix.mixture.estimator import TimeCourseMixture
    from chronomix.mixture.model.specification import ModelSpec
    from chronomix.results.model_file import load_model
    from chronomix.pipeline.calls import cluster, predict
    from chronomix.results.result import Result

__all__ = [
    "ChronomixWarning",
    "InputError",
    "ModelSpec",
    "Result",
    "TimeCourse",
    "TimeCourseMixture",
    "cluster",
    "load_model",
    "plot",
    "predict",
    "read",
]

# Imported on first use, so that `chronomix --help` does not wait for NumPy.
_HOMES = {
    "ModelSpec": "chronomix.mixture.model.specification",
    "Result": "chronomix.results.result",
    "TimeCourse": "chronomix.data.time_course",
    "TimeCourseMixture": "chronomix.mixture.estimator",
    "cluster": "chronomix.pipeline.calls",
    "load_model": "chronomix.results.model_file",
    "predict": "chronomix.pipeline.calls",
    "read": "chronomix.io.reading",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("chronomix.plot")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'chronomix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
