"""The variance step: minimise log|B| + tr(B⁻¹ S) over the parameters of B.

Solved directly, by Fisher scoring within bounds: EM needs thousands of steps as a variance nears
zero. No step is taken unless it lowers the loss.
"""

import numpy as np

from chronomix.mixture.inference.density import Factors, factorise
from chronomix.mixture.model.covariance import Covariance
from chronomix.numerics.arrays import Array, apply, inner, transposed

MAX_STEPS = 12
MAX_SHORTENINGS = 8
REFINEMENTS = 4
# A step that gains less than this leaves a remainder that the next iteration can take.
SMALL_GAIN = 1e-2
NO_GAIN = 1e-10


def fit_variances(
    covariance: Covariance,
    values: Array,
    scatter: Array,
    count: Array,
    factors: Factors | None = None,
    within: Array | float = 0.0,
) -> tuple[Array, Factors]:
    """Better values (R, Kv, size) for S = scatter (R, Kv, r, r), and the factors of their B.

    count: (R, Kv), the genes behind each S. factors: of the current B, if at hand.
    within: (R, Kv), the trace of S in the directions within groups.
    """
    if not covariance.scored.all():
        values, factors = _refine(covariance, values, scatter, count), None
    factors = factors or factorise(covariance.matrix(values))
    if covariance.size == 1 and covariance.scored.all():
        return _rescale(covariance, values, factors, scatter, within)
    within = np.broadcast_to(within, factors.log_det.shape)
    loss = _loss(covariance, values, factors, scatter, within)
    for _ in range(MAX_STEPS):
        before = loss
        step, promise = _scoring_step(covariance, values, factors.precision, scatter, within)
        values, factors, loss = _backtrack(
            covariance, values, factors, loss, scatter, within, step, promise
        )
        if not (before - loss).max() > SMALL_GAIN:
            break
    return values, factors


def _loss(
    covariance: Covariance, values: Array, factors: Factors, scatter: Array, within: Array
) -> Array:
    between = factors.log_det + inner(factors.precision, scatter)
    return between + covariance.within_loss(values, within)


def _rescale(
    covariance: Covariance, values: Array, factors: Factors, scatter: Array, within: Array | float
) -> tuple[Array, Factors]:
    """A single variance is a factor on B, and has a closed form."""
    r = scatter.shape[-1]
    squares = values[..., 0] * inner(factors.precision, scatter) + within
    best = squares[..., None] / (r + covariance.n_within)
    best = np.maximum(best, covariance.bounds[0])
    ratio = (best / values)[..., None]
    root, inverse, precision, log_det = factors.parts
    log_det = log_det + r * np.log(ratio[..., 0, 0])
    return best, Factors(root * ratio**0.5, inverse / ratio**0.5, precision / ratio, log_det)


def _backtrack(
    covariance: Covariance,
    values: Array,
    factors: Factors,
    loss: Array,
    scatter: Array,
    within: Array,
    step: Array,
    promise: Array,
) -> tuple[Array, Factors, Array]:
    """Take each step, shortened until it lowers the loss; or, failing that, not at all."""
    moved = values + step
    new = factorise(covariance.matrix(moved))
    new_loss = _loss(covariance, moved, new, scatter, within)
    worse = ~(new_loss <= loss)
    for _ in range(MAX_SHORTENINGS):
        again = worse & (promise > NO_GAIN)
        if not again.any():
            break
        step, promise = step / 3, promise / 3
        moved[again] = values[again] + step[again]
        trial = factorise(covariance.matrix(moved[again]))
        new_loss[again] = _loss(covariance, moved[again], trial, scatter[again], within[again])
        new[again], worse = trial, ~(new_loss <= loss)
    if worse.any():
        moved[worse], new[worse], new_loss[worse] = values[worse], factors[worse], loss[worse]
    return moved, new, new_loss


def _scoring_step(
    covariance: Covariance, values: Array, precision: Array, scatter: Array, within: Array
) -> tuple[Array, Array]:
    """The step to the least of the loss's quadratic model within the bounds, and its slope."""
    lead, r = precision.shape[:-2], precision.shape[-1]
    relative = precision[..., None, :, :] @ covariance.derivatives(values)
    flat = relative.reshape(*lead, -1, r * r)
    descent = apply(flat, (scatter @ precision).reshape(*lead, -1)) - flat[..., :: r + 1].sum(-1)
    information = flat @ transposed(transposed(relative).reshape(flat.shape))
    if covariance.n_within:
        noise = values[..., -1]
        descent[..., -1] += (within / noise - covariance.n_within) / noise
        information[..., -1, -1] += covariance.n_within / noise**2

    # Each parameter in units of its own curvature, so that one small ridge suits them all.
    unit = np.maximum(information.diagonal(0, -2, -1), 1e-280) ** -0.5
    eye = np.eye(unit.shape[-1])
    information = information * unit[..., :, None] * unit[..., None, :] + 1e-7 * eye
    descent *= unit
    lowest, highest, longest = covariance.bounds
    current = values[..., covariance.scored]
    down, up = np.maximum(lowest - current, -longest), np.minimum(highest - current, longest)
    low, high = down / unit, up / unit

    # Walk towards the model's least; a parameter that meets its bound stays there.
    free = np.where(descent < 0, -low, high) > 1e-12
    step, wanted = np.zeros(descent.shape), descent
    for _ in eye:
        system = np.where(free[..., :, None] & free[..., None, :], information, eye)
        move = np.linalg.solve(system, (wanted * free)[..., None])[..., 0]
        room = np.abs(np.where(move > 0, high, low) - step)
        overshoot = np.abs(move) / (room + 1e-100)
        most = np.maximum(overshoot.max(axis=-1, keepdims=True), 1.0)
        step += move / most
        if most.max() == 1:
            break
        free &= overshoot < most
        wanted = descent - apply(information, step)
    taken = np.zeros(values.shape)
    taken[..., covariance.scored] = np.minimum(np.maximum(step * unit, down), up)
    return taken, (step * descent).sum(axis=-1)


def _refine(covariance: Covariance, values: Array, scatter: Array, count: Array) -> Array:
    """Improve the terms that have too many parameters for scoring."""
    share = count / count.sum(axis=1, keepdims=True)

    def pool(matrices: Array) -> Array:
        return np.einsum("rk,rkij->rij", share, matrices)[:, None]

    values = values.copy()
    for term, where in covariance.slices.items():
        for _ in range(0 if term.scored else REFINEMENTS):
            precision = factorise(covariance.matrix(values)).precision
            values[..., where] = term.refine(values[..., where], precision, scatter, pool)
    return values
