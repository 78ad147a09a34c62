import numpy as np

from chronomix.rhythms.likelihood import principal_axes


def test_the_axes_of_two_by_two_matrices_are_lapacks():
    roots = np.random.default_rng(0).normal(size=(200, 2, 2))
    roots[:20, 1] = 0
    matrices = np.concatenate([roots @ roots.transpose(0, 2, 1), [np.eye(2), np.zeros((2, 2))]])
    strengths, axes = principal_axes(matrices)
    np.testing.assert_allclose(strengths, np.linalg.eigvalsh(matrices), atol=1e-12)
    np.testing.assert_allclose(matrices @ axes, axes * strengths[:, None], atol=1e-12)
    np.testing.assert_allclose(np.abs(np.linalg.det(axes)), 1)
