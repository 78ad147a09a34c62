"""Which random effects a model has: the user's own choice, or a published one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chronomix.errors import InputError
from chronomix.mixture.model.covariance import (
    Autoregressive,
    Covariance,
    Diagonal,
    Full,
    Independent,
    Term,
)
from chronomix.mixture.model.directions import restricted
from chronomix.mixture.model.layout import Layout
from chronomix.numerics.arrays import Array, indicators

GENE_COVARIANCES = ("none", "scalar", "diagonal", "full", "ar1")


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelSpec:
    """The random effects of y = X β + Z1 u + Z2 v + ε (Ng and others, 2006).

    Parameters
    ----------
    z1 : "times", "samples", "ones" or a matrix with one row per sample
        How a gene's own effect u reaches the samples. "times" has one column for each distinct
        condition and time, which replicates share; "samples" is the identity.
    z2 : as z1, or None
        The same for the effect v that a cluster's genes share. None leaves v out.
    gene_covariance : "none", "scalar", "diagonal", "full" or "ar1"
        The covariance of u. "ar1" needs one column of z1 for each condition and time.
    shared : bool
        Whether the clusters share one "diagonal" or "full" covariance.
    noise_groups : one label per sample, or None
        Samples with the same label have the same noise variance. By default all do.
    noise : bool
        False leaves ε out, which only "ar1" without replicates allows.
    robust : bool
        Take the default model's guards: Student t genes, and one set of variances for all
        clusters up to a factor. Without them, clusters may split by spread rather than by shape.
    """

    z1: str | ArrayLike = "times"
    z2: str | ArrayLike | None = "times"
    gene_covariance: str = "scalar"
    shared: bool = False
    noise_groups: ArrayLike | None = None
    noise: bool = True
    robust: bool = False


PUBLISHED = {
    "wire-ar1": ModelSpec(gene_covariance="ar1"),
    "wire": ModelSpec(z1="ones"),
    "qin": ModelSpec(gene_covariance="ar1", z2=None),
    "kim": ModelSpec(gene_covariance="ar1", z2=None, noise=False),
    "regression": ModelSpec(gene_covariance="none", z2=None),
}


def sample_matrix(matrix: ArrayLike, name: str, layout: Layout) -> Array:
    """A user's matrix, checked to have a row of finite numbers for each sample."""
    try:
        checked = np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers: code a factor as 0/1 columns.") from None
    if checked.ndim == 1:
        checked = checked[:, None]
    if checked.ndim != 2 or len(checked) != layout.n_samples or not checked.size:
        raise InputError(
            f"{name} has shape {checked.shape}, but needs one row for each of the "
            f"{layout.n_samples} samples and at least one column."
        )
    if not np.isfinite(checked).all() or not checked.any():
        raise InputError(f"{name} must hold finite numbers, not all of them zero.")
    return checked


def loading(choice: str | ArrayLike, name: str, layout: Layout) -> Array:
    """(p, q): Z1 or Z2."""
    if not isinstance(choice, str):
        return sample_matrix(choice, name, layout)
    p = layout.n_samples
    named = {"times": layout.to_groups, "samples": np.eye(p), "ones": np.ones((p, 1))}
    if choice not in named:
        raise InputError(f"{name}={choice!r} is unknown. Use {', '.join(named)} or a matrix.")
    return named[choice]


def covariance(
    spec: ModelSpec, layout: Layout, basis: Array, unit: float, n_within: int = 0
) -> Covariance:
    """The covariance that `spec` describes, in the directions `basis` (p, r)."""
    return Covariance(
        _gene_term(spec, layout, basis), _noise_term(spec, layout, basis), unit, n_within
    )


def _gene_term(spec: ModelSpec, layout: Layout, basis: Array) -> Term | None:
    kind = spec.gene_covariance
    if kind not in GENE_COVARIANCES:
        raise InputError(
            f"--gene-covariance is {kind!r}. Use one of {', '.join(GENE_COVARIANCES)}."
        )
    if spec.shared and kind not in ("diagonal", "full"):
        raise InputError("Only a 'diagonal' or 'full' gene covariance can be shared.")
    if kind == "none":
        return None
    z1 = restricted(loading(spec.z1, "z1", layout), basis)
    if kind == "scalar":
        return Independent([z1])
    if kind != "ar1":
        return (Full if kind == "full" else Diagonal)(z1, spec.shared)
    if z1.shape[1] != layout.n_groups:
        raise InputError(
            f"An AR(1) gene effect needs a column of z1 for each of the {layout.n_groups} "
            f"distinct times, but z1 has {z1.shape[1]}. Give `--z1 times`."
        )
    if not layout.has_time_axis:
        return Independent([z1])
    return Autoregressive(z1, layout.lags, signed=layout.is_even)


def _noise_term(spec: ModelSpec, layout: Layout, basis: Array) -> Term | None:
    if not spec.noise:
        if spec.gene_covariance != "ar1" or layout.n_groups < layout.n_samples:
            raise InputError(
                "A model without noise, such as 'kim', needs an AR(1) gene effect and can't "
                "tell why replicates differ. Use 'qin', which is 'kim' with noise."
            )
        return None
    if spec.noise_groups is None:
        return Independent([basis.T])
    groups = np.asarray(spec.noise_groups)
    if groups.shape != (layout.n_samples,):
        raise InputError(f"--noise-groups needs one label for each of the {len(basis)} samples.")
    return Independent([basis.T * inside for inside in indicators(groups).T])
