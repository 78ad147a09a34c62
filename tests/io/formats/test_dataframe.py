import io

import numpy as np
import pandas as pd

from chronomix.io.reading import read

VALUES = [[1.5, 2, 3], [4, np.nan, 6.25]]
BODY = "a,1.5,2,3\nb,4,,6.25\n"
CLEAN = "gene,0,10,20\n" + BODY


def test_frames_and_arrays_are_read_like_files(assert_clean):
    frame = pd.read_csv(io.StringIO(CLEAN))
    indexed = frame.set_index("gene")
    for source in (frame, indexed, indexed.set_axis(range(0, 30, 10), axis=1), frame.melt("gene"),
                   indexed.astype("Float64"), indexed.T.rename_axis("time")):  # fmt: skip
        assert_clean(read(source))
    np.testing.assert_array_equal(read(np.array(VALUES), times=[0, 1, 5]).values, VALUES)
    assert list(read(frame.assign(gene=[7, 8])).values.index) == ["7", "8"]


def test_a_frames_last_column_may_hold_the_ids():
    values = [[5, 20, 31, 4], [17, 2, 8, 60]]
    frame = pd.DataFrame(values, columns=["0h", "1h", "2h", "4h"]).assign(gene=["g", "h"])
    assert list(read(frame).values.index) == ["g", "h"]
