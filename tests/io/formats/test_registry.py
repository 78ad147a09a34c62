import pkgutil
from importlib import import_module

import pandas as pd
import pytest

from chronomix.errors import ChronomixWarning, InputError
from chronomix.io import formats
from chronomix.io.formats import registry
from chronomix.io.reading import read


def test_every_format_is_listed_once():
    found = pkgutil.walk_packages(formats.__path__, f"{formats.__name__}.")
    modules = [import_module(module.name) for module in found]
    names = ("read", "read_table", "read_series_matrix", "read_data_set")
    declared = [getattr(module, n) for module in modules for n in names if hasattr(module, n)]
    listed = registry._FILE_READERS + registry._TABLE_READERS
    assert sorted(map(id, declared)) == sorted(map(id, listed))


@pytest.mark.parametrize("tally", ["N_unmapped", "__no_feature"])
def test_a_counters_tallies_are_left_out_of_any_table(tally):
    frame = pd.DataFrame([[90, 80], [1, 2]], index=[tally, "g"], columns=["0h", "2h"])
    with pytest.warns(ChronomixWarning, match=tally):
        assert list(read(frame).values.index) == ["g"]


def test_a_layer_is_refused_where_the_format_has_none(tmp_path):
    (tmp_path / "table.csv").write_text("gene,0,5\ng,1,2\n")
    for source in (tmp_path / "table.csv", pd.DataFrame([[1, 2]])):
        with pytest.raises(InputError, match="--layer is for AnnData"):
            read(source, layer="counts")


@pytest.mark.parametrize("tally", ["N_noFeature", "no_feature", "__ambiguous"])
def test_a_tally_is_left_out_wherever_it_was_sorted_to_and_whatever_the_ids(tally):
    ids = [*(f"g{i}" for i in range(6)), tally, *(f"h{i}" for i in range(6))]
    frame = pd.DataFrame({"id": ids, "name": [*"ABCDEF", "", *"GHIJKL"], "0h": 1, "2h": 2})
    with pytest.warns(ChronomixWarning, match=tally):
        assert list(read(frame, gene_column="name").values.index) == [*"ABCDEFGHIJKL"]
