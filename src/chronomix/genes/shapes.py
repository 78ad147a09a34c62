"""The shapes of change that a table's genes show, for a test that looks along them.

The F test weighs every direction alike, though real changes lie in a few. Real noise has favourite
directions too, as genes move together from one replicate to the next. So a principal component of
the genes counts as a shape only if it passes the F test itself, as if it were one gene. The
components are found without regard to the design, which makes that test exact.
"""

import numpy as np
from scipy.special import fdtrc

from chronomix.numerics.arrays import Array

# The chance that noise lends any shape at all.
LEVEL = 0.01
# The test is tuned for a gene that is only just significant: this ratio of signal to noise.
SIGNAL = 12.0
# At least this share of it is spread over all directions, for genes with a shape of their own.
OTHER_SHAPES = 0.15


def learn_shapes(rows: Array, tested: Array, residual_df: int) -> tuple[Array | None, Array | None]:
    """Return the prior covariance (d, d) of a change, or else a matrix that deflates the scores.

    rows: (n, p), the genes' residuals from the null model. tested: (p, d), orthonormal.
    """
    n, d = len(rows), tested.shape[1]
    rank = d + residual_df
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    scatter = rows.T @ rows * (rank / n)
    strengths, components = (part[..., -rank:] for part in np.linalg.eigh(scatter))
    strengths, components = strengths[-n:], components[:, -n:]
    shapes = tested.T @ components
    share = np.sum(shapes**2, axis=0)
    p = fdtrc(d, residual_df, share / np.maximum(1 - share, 1e-12) * residual_df / d)

    noise = np.median(strengths[share <= max(0.5, share.min())])
    excess = np.maximum(strengths - noise, 0) * share
    borrowed = np.where(p < LEVEL / rank, excess / np.maximum(share, 1e-12), 0.0)
    if not borrowed.any():
        return None, _deflation(scatter, tested, residual_df, n)
    covariance = (shapes * borrowed) @ shapes.T
    # What stands out without passing the test may be real too, so it goes to the other shapes.
    trusted = min(np.trace(covariance) / excess.sum(), 1 - OTHER_SHAPES)
    mixed = trusted * covariance / np.trace(covariance) + (1 - trusted) * np.eye(d) / d
    return SIGNAL * mixed, None


def _deflation(scatter: Array, tested: Array, residual_df: int, n: int) -> Array:
    """Shrink the tested directions that stand out, as far as the residuals' own do."""
    d = tested.shape[1]
    rest = np.eye(len(scatter)) - tested @ tested.T
    in_residuals = np.linalg.eigvalsh(rest @ scatter @ rest)[-d:]
    observed, axes = np.linalg.eigh(tested.T @ scatter @ tested)
    expected = 1 + (in_residuals / _chance(residual_df, n) - 1) * d / residual_df
    inflation = np.maximum(np.minimum(observed / _chance(d, n), expected), 1)
    return (axes / np.sqrt(inflation)) @ axes.T


def _chance(dimension: int, n: int) -> float:
    """The largest eigenvalue that independent noise gives (Marchenko and Pastur 1967)."""
    return float((1 + np.sqrt(dimension / n)) ** 2)
