"""The mixture behind the modules: many small components, each with a profile and a tightness.

It is the general model with a shared effect for each sample, and one covariance up to a factor,
which `directions.py` has turned into the identity. The engine fits it. Its starts, one for each
resample, come from the same model with each gene in one component, which is many times quicker.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from chronomix.mixture.inference.density import profiles
from chronomix.mixture.inference.engine import Engine
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import MatrixMean
from chronomix.mixture.model.mixture import Model
from chronomix.mixture.model.specification import ModelSpec
from chronomix.numerics.arrays import Array

# The weight, in genes, of the prior that a component is as tight as the others.
POOLING = 5.0
START_ITERATIONS = 6
ENGINE_ITERATIONS = 2
# The scores of this many genes stay in the processor's cache.
_CHUNK_GENES = 256


@dataclass(frozen=True, eq=False)
class Components:
    """profiles: (K, r). variances: (K,), per direction. log_weights: (K,)."""

    profiles: Array
    variances: Array
    log_weights: Array

    def likeliest(self, points: Array) -> Array:
        """(n,): the component of each unit vector, computed in the precision of `points`."""
        lengths, r = np.sum(self.profiles**2, axis=1), self.profiles.shape[1]
        offsets = (
            self.log_weights - ((1 + lengths) / self.variances + r * np.log(self.variances)) / 2
        )
        # A column of ones adds the offsets within the product, which spares a pass.
        slopes = np.vstack([self.profiles.T / self.variances, offsets]).astype(points.dtype)
        padded, labels = np.ones((_CHUNK_GENES, r + 1), points.dtype), np.empty(len(points), int)
        for first in range(0, len(points), _CHUNK_GENES):
            chunk = points[first : first + _CHUNK_GENES]
            padded[: len(chunk), :r] = chunk
            labels[first : first + _CHUNK_GENES] = (padded[: len(chunk)] @ slopes).argmax(axis=1)
        return labels


def members(labels: Array, n_groups: int | None = None) -> csc_array:
    """(n_groups, n): which genes each group holds. A label of −1 is in none."""
    is_held = labels >= 0
    shape = (labels.max() + 1 if n_groups is None else n_groups, len(labels))
    ends = np.concatenate([[0], np.cumsum(is_held)])
    return csc_array((np.ones(ends[-1], np.float32), labels[is_held], ends), shape=shape)


def renumbered(labels: Array) -> Array:
    """With no number unused; −1 stays."""
    is_used = np.bincount(labels + 1, minlength=1)[1:] > 0
    return np.append(np.cumsum(is_used) - 1, -1)[labels]


def of_partition(points: Array, labels: Array) -> Components:
    """Return the components of a partition's parts, in the order of their labels."""
    labels = renumbered(labels)
    sizes = np.bincount(labels)
    centres = (members(labels) @ points) / sizes[:, None]
    squares = np.maximum(sizes * (1 - np.sum(centres**2, axis=1)), 1e-5)
    variances = (squares + POOLING * squares.sum() / sizes.sum()) / (sizes + POOLING)
    return Components(centres, variances / points.shape[1], np.zeros(len(sizes)))


def quick_fit(points: Array, n_components: int) -> Components:
    """By classification EM, started from the first points."""
    components = of_partition(points[:n_components], np.arange(n_components))
    for _ in range(START_ITERATIONS):
        components = of_partition(points, components.likeliest(points))
    return components


def engine_fit(points: Array, labels: Array) -> Components:
    """By the engine's variational EM, from the partition `labels`."""
    r, n_components = points.shape[1], labels.max() + 1
    no_curve = MatrixMean(Layout(np.zeros(r), np.full(r, "")), np.zeros((r, 1)))
    spec = ModelSpec(z2="samples", gene_covariance="none")
    model = Model(spec, no_curve, np.eye(r), unit=1 / r, pooling=POOLING)
    engine = Engine(model, Genes(points, model, n_components))
    run = engine.start(labels[None], np.ones((1, n_components)))
    found = engine.advance(run, ENGINE_ITERATIONS, 0.0).parameters
    variances = found.variances[0, 0, 0] * found.scale[0]
    offsets = np.log(found.weights[0]) - found.blur[0] / 2
    return Components(profiles(model, found)[0], variances, offsets)
