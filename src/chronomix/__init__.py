"""Cluster time-course gene expression with mixtures of linear mixed models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chronomix.errors import ChronomixWarning, InputError
from chronomix.version import __version__ as __version__

if TYPE_CHECKING:
    from chronomix import plot
    from chronomix.design.reading import read
    from chronomix.design.time_course import TimeCourse
    from chronomix.estimator import TimeCourseMixture
    from chronomix.model.specification import ModelSpec
    from chronomix.output.model_file import load_model
    from chronomix.pipeline import cluster, predict
    from chronomix.result import Result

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
    "ModelSpec": "chronomix.model.specification",
    "Result": "chronomix.result",
    "TimeCourse": "chronomix.design.time_course",
    "TimeCourseMixture": "chronomix.estimator",
    "cluster": "chronomix.pipeline",
    "load_model": "chronomix.output.model_file",
    "predict": "chronomix.pipeline",
    "read": "chronomix.design.reading",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("chronomix.plot")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'chronomix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
