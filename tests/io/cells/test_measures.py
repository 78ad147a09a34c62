import numpy as np
import pytest

from chronomix.errors import InputError
from chronomix.io.cells import blocks
from chronomix.io.cells.measures import COUNTS, LOGS, UNLOGGED, find_measure
from chronomix.io.formats.anndata import open_cells

anndata = pytest.importorskip("anndata")

RAW = np.random.default_rng(0).poisson(2, (30, 8)).astype(float)
LOGGED = np.log1p(RAW)
SCALED = LOGGED - LOGGED.mean(axis=0)


def measure(x, layer=None, raw=None, **layers):
    data = anndata.AnnData(x, layers=layers)
    if raw is not None:
        data.raw = anndata.AnnData(raw)
    with open_cells(data) as cells:
        found = find_measure(cells, layer)
    return found.path, found.kind


def test_raw_counts_are_found_wherever_they_are():
    assert measure(RAW, counts=RAW) == ("X", COUNTS)
    assert measure(LOGGED, spliced=RAW, counts=RAW) == ("layers/counts", COUNTS)
    assert measure(SCALED, raw=RAW) == ("raw/X", COUNTS)
    assert measure(SCALED, raw=LOGGED, original=RAW) == ("layers/original", COUNTS)


def test_without_counts_the_first_unscaled_values_serve():
    assert measure(LOGGED, spliced=RAW, unspliced=RAW) == ("X", LOGS)
    assert measure(SCALED, raw=LOGGED) == ("raw/X", LOGS)
    assert measure(RAW * 10.1) == ("X", UNLOGGED)


def test_a_named_matrix_is_taken_though_there_are_counts():
    assert measure(RAW, "logs", logs=LOGGED) == ("layers/logs", LOGS)
    assert measure(LOGGED, "X", raw=RAW) == ("X", LOGS)
    assert measure(RAW, "raw", raw=LOGGED) == ("raw/X", LOGS)


def test_values_that_cannot_be_pooled_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"scaled.*layers\['counts'\].*--layer"):
        measure(SCALED)
    with pytest.raises(InputError, match=r"hold counts\. Give --layer a or --layer b"):
        measure(LOGGED, a=RAW, b=RAW)
    with pytest.raises(InputError, match=r"no layer 'count'.*X, counts"):
        measure(LOGGED, "count", counts=RAW)
    with pytest.raises(InputError, match="only zeros"):
        measure(0 * RAW)


@pytest.mark.parametrize(("value", "message"), [(-1, "negative"), (np.nan, "in the cell 29")])
def test_a_bad_value_is_seen_in_the_last_block(monkeypatch, value, message):
    monkeypatch.setattr(blocks, "BLOCK_ENTRIES", 200)
    values = RAW.copy()
    values[-1, -1] = value
    with pytest.raises(InputError, match=message):
        measure(values)


@pytest.mark.parametrize("n_kept", [600, 300])
@pytest.mark.parametrize("depth", [1, 100])
def test_values_that_were_scaled_without_centring_are_not_taken_for_logs(n_kept, depth):
    rng = np.random.default_rng(0)
    logs = np.log1p(depth * rng.poisson(rng.lognormal(-1, 1.5, 200), (600, 200)))
    scaled = np.minimum(logs / np.maximum(logs.std(axis=0), 1e-9), 10)[:n_kept]
    assert measure(logs) == ("X", LOGS)
    assert measure(scaled, raw=logs[:n_kept]) == ("raw/X", LOGS)
    with pytest.raises(InputError, match="one spread"):
        measure(scaled)
