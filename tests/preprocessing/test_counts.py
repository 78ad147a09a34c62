import numpy as np
import pandas as pd
import pytest

from chronomix.preprocessing import counts

# From pydeseq2.preprocessing.deseq2_norm, version 0.5.4.
FISSION_SIZE_FACTORS = """
1.581073253 0.744587627 1.222460016 1.286377417 0.686006683 0.538269523 1.276130072 0.680072876
0.850551717 0.519216165 1.724703059 1.098314235 1.165220998 0.844426647 0.772878290 1.101868287
1.226722459 0.814766530 0.793109832 1.314418404 1.812895465 0.668552919 0.925895001 0.816769859
1.287713805 0.954846236 1.183093059 1.422571884 1.176570190 1.433586541 1.226364895 1.080204481
1.261033859 1.021133885 0.902122042 0.751405387
"""


def negative_binomial(means, dispersion):
    return np.random.default_rng(0).negative_binomial(1 / dispersion, 1 / (1 + dispersion * means))


def test_size_factors_of_the_fission_counts_match_pydeseq2(shared):
    table = pd.read_csv(shared / "data/genome/fission_counts.tsv", sep="\t", index_col=0)
    expected = np.array(FISSION_SIZE_FACTORS.split(), dtype=float)
    np.testing.assert_allclose(counts.size_factors(table.to_numpy(float)), expected, atol=1e-6)


def test_depths_are_found_where_every_gene_has_a_zero():
    depths = np.geomspace(0.5, 2, 12)
    values = negative_binomial(np.outer(np.full(1200, 500), depths), 0.01).astype(float)
    values[np.arange(1200), np.arange(1200) % 12] = 0
    np.testing.assert_allclose(counts.size_factors(values), depths, rtol=0.03)


def test_the_dispersion_is_that_of_the_replicates_and_not_of_the_change():
    groups = np.arange(12) // 3
    values = negative_binomial(np.outer(np.geomspace(20, 5000, 2000), 2.0**groups), 0.05)
    assert counts.dispersion(values.astype(float), groups) == pytest.approx(0.05, rel=0.1)


def test_stabilised_counts_vary_alike_at_every_level():
    values = negative_binomial(np.outer([10, 100, 10_000], np.ones(20_000)), 0.05)
    spreads = counts.stabilise(values, 0.05).std(axis=1)
    assert spreads.max() < 1.05 * spreads.min()


def test_large_counts_are_stabilised_to_their_log2():
    assert counts.stabilise(np.array(2.0**20), 0.05) == pytest.approx(20, abs=1e-3)


def test_the_depths_of_many_small_pools_are_found_though_no_gene_is_in_all():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(8), 20)
    depths = 1.4**groups * rng.lognormal(0, 0.3, len(groups))
    values = rng.poisson(np.outer(0.1 * rng.lognormal(0, 0.5, 5000), depths)).astype(float)
    assert not (values > 0).all(axis=1).any()
    errors = np.log(counts.pooled_size_factors(values, groups) / depths)
    assert errors.std() < 0.1
