import numpy as np
import pytest

from chronomix.io.reading import read

VALUES = [[5, 20, 31, 4], [17, 2, 8, 60]]


@pytest.fixture
def rows():
    """Write the two rows of VALUES, each after `lead` filled with its number."""

    def rows(lead):
        lines = (f"{lead.format(i)}|{'|'.join(map(str, v))}\n" for i, v in enumerate(VALUES, 1))
        return "".join(lines)

    return rows


@pytest.fixture
def load(tmp_path):
    """Read text with bars for tabs, and check that it gives VALUES."""

    def load(text):
        path = tmp_path / "table.txt"
        path.write_text(text.replace("|", "\t"))
        course = read(path)
        np.testing.assert_array_equal(course.values, VALUES)
        return course

    return load
