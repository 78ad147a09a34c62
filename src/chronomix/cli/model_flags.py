"""The flags of `chronomix fit` that choose the model, and the arguments that they stand for."""

import re
from functools import partial
from typing import Annotated, Any

from chronomix.cli.flags import JOBS, flag, switch
from chronomix.errors import InputError
from chronomix.messages import RENAMED

_SPEC_FLAGS = ("z1", "z2", "gene_covariance", "shared", "noise_groups", "robust")
_GENERAL = "Your own random effects, in place of --model"
_model, _fitting = partial(flag, panel="The model"), partial(flag, panel="Fitting")
_general = partial(flag, panel=_GENERAL)


def model_flags(
    clusters: Annotated[
        str | None, flag("K", "How many: a number, a range such as 2:12, or auto (default).")
    ] = None,
    model: Annotated[
        str | None,
        _model("NAME", "auto (default), or as published: wire-ar1, wire, qin, kim, regression."),
    ] = None,
    mean: Annotated[
        str | None,
        _model("NAME", "auto (default), fourier, spline, polynomial, free, or a matrix's file."),
    ] = None,
    period_search: Annotated[
        str | None, _model("NAME", "profile (default), simplex or exhaustive.")
    ] = None,
    harmonics: Annotated[
        str | None, _model("N", "The Fourier order: 1 (default) or more, or auto.")
    ] = None,
    modules: Annotated[
        str | None, _model("N", "Small, tight groups: auto (default), none, or about N.")
    ] = None,
    no_intercept: Annotated[
        bool, switch("--no-intercept", "Curves have no constant.", "The model")
    ] = False,
) -> None:
    """What is fitted."""


def general_flags(
    z1: Annotated[
        str | None,
        _general("NAME", "Of the gene effect: times (default), samples, ones or a file."),
    ] = None,
    z2: Annotated[str | None, _general("NAME", "Of the cluster effect: the same, or none.")] = None,
    gene_covariance: Annotated[
        str | None, _general("NAME", "none, scalar (default), diagonal, full or ar1.")
    ] = None,
    shared: Annotated[
        bool,
        switch("--shared", "All clusters have the same diagonal or full covariance.", _GENERAL),
    ] = False,
    noise_groups: Annotated[
        str | None,
        _general(
            "COLUMN", "A noise variance for each time, condition, or value of a sheet column."
        ),
    ] = None,
    robust: Annotated[
        bool,
        switch("--robust", "Heavy tails and pooled variances, as in the default model.", _GENERAL),
    ] = False,
) -> None:
    """The fields of `chronomix.ModelSpec`."""


def fitting_flags(
    method: Annotated[str | None, _fitting("NAME", "variational (default) or classic.")] = None,
    start_from: Annotated[str | None, _fitting("COLUMN", "Classes to start from.")] = None,
    stability: Annotated[
        int | None, _fitting("N", "Judge each cluster's stability by N resamples.", min=0)
    ] = None,
    n_init: Annotated[int | None, _fitting("N", "The number of starts.", min=1)] = None,
    max_iter: Annotated[int | None, _fitting("N", "The most iterations.", min=1)] = None,
    tol: Annotated[float | None, _fitting("X", "Stop at a change this small.", min=0)] = None,
    seed: Annotated[int | None, _fitting("N", "0 by default.", min=0, max=2**32 - 1)] = None,
    jobs: Annotated[int | None, _fitting("N", JOBS)] = None,
    scheduler: Annotated[str | None, _fitting("ADDRESS", "Run on this Dask scheduler.")] = None,
) -> None:
    """How it is fitted, and where."""


def as_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `chronomix.cluster` for the flags that were given."""
    flags = dict(flags)
    if flags.pop("no_intercept", False):
        flags["intercept"] = False
    if flags.pop("shared_start", False):
        flags["shared_start"] = True
    if flags.pop("no_shared_start", False):
        flags["shared_start"] = False
    if "clusters" in flags:
        flags["clusters"] = _clusters(flags["clusters"])
    if "harmonics" in flags:
        flags["harmonics"] = _harmonics(flags["harmonics"])
    if "period" in flags:
        periods = _times(flags["period"], "--period")
        flags["period"] = periods[0] if len(periods) == 1 else periods
    if "period_grid" in flags:
        flags["period_grid"] = _times(flags["period_grid"], "--period-grid")
    if spec := {name: value for name in _SPEC_FLAGS if (value := flags.pop(name, None))}:
        flags["model"] = _specification(spec, flags.get("model"))
    return {RENAMED.get(name, name): value for name, value in flags.items()}


def _times(text: str, name: str) -> list[float]:
    from chronomix.io.design.given import parse_times

    return parse_times(text, flag=name).tolist()


def _clusters(text: str) -> int | list[int] | str:
    from chronomix.mixture.search.options import MOST_CLUSTERS

    text = text.replace(" ", "").lower()
    if text == "auto":
        return text
    numbers = [int(digits) for digits in re.findall(r"\d{1,9}", text)]
    if numbers and 1 <= min(numbers) <= max(numbers) <= MOST_CLUSTERS:
        if re.fullmatch(r"\d+(,\d+)*", text):
            return numbers if len(numbers) > 1 else numbers[0]
        if re.fullmatch(r"\d+[:-]\d+(:\d+)?", text) and numbers[0] <= numbers[1]:
            return list(range(numbers[0], numbers[1] + 1, *numbers[2:]))
    raise InputError(
        f"--clusters can't be {text!r}. Give a number from 1 to {MOST_CLUSTERS}, a range such "
        "as 2:12, a list such as 4,8,12, or auto."
    )


def _harmonics(text: str) -> int | str:
    if not re.fullmatch(r"auto|[1-9]\d{0,3}", text):
        raise InputError(f"--harmonics can't be {text!r}. Give a whole number from 1 up, or auto.")
    return text if text == "auto" else int(text)


def _specification(fields: dict[str, Any], named: str | None) -> Any:
    from chronomix import ModelSpec

    if named is not None:
        first = next(iter(fields)).replace("_", "-")
        raise InputError(f"--{first} describes a model of your own, so leave --model out.")
    return ModelSpec(**(fields | {"z2": None} if fields.get("z2") == "none" else fields))
