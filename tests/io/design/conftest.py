from itertools import product

import numpy as np
import pandas as pd
import pytest

from chronomix.io.reading import read


@pytest.fixture
def crossed():
    """Return the names that a template gives for every mix of the words of its parts."""
    return lambda template, *parts: [template.format(*w) for w in product(*map(str.split, parts))]


@pytest.fixture
def table():
    """Return a table of random numbers with these columns."""

    def table(names, n_genes=60):
        values = np.random.default_rng(0).normal(size=(n_genes, len(names)))
        return pd.DataFrame(values, pd.Index([f"g{i}" for i in range(n_genes)], name="gene"), names)

    return table


@pytest.fixture
def described(table):
    """Read a table by a sheet whose columns are given as words or lists."""

    def described(columns, names=None, **options):
        fields = {k: v.split() if isinstance(v, str) else v for k, v in columns.items()}
        names = names or [f"x{letter}" for letter in "abcdefghijkl"[: len(pd.DataFrame(fields))]]
        return read(table(names), samples=pd.DataFrame({"sample": names, **fields}), **options)

    return described
