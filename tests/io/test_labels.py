import pytest

from chronomix.errors import InputError
from chronomix.io.labels import read_labels

BY_GENE = {"007": "1", "=A1": "", "c": "2"}


@pytest.fixture
def load(tmp_path):
    def load(text, column=None):
        (tmp_path / "labels.txt").write_text(text)
        return read_labels(tmp_path / "labels.txt", column).to_dict()

    return load


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("gene\tcluster\tstatus\n007\t1\tclustered\n'=A1\t\tflat\nc\t2\tclustered\n", None),
        ("gene,t0,class\n007,0.5,1.0\n=A1,0.5,NA\nc,0.5,2.0\n", None),
        ("id;wave;x\n007;1;a\n=A1;;b\nc;2;c\n", "Wave"),
        ("Our labels\nMade in 2024\n\ngene,class,\n007,1,\n=A1,,\nc,2,\n", None),
        ("007,1\n=A1,NA\nc,2\n", None),
        ('"x"\n"007" 1\n"=A1" NA\n"c" 2\n', None),
        ("cluster\tgene\n1\t007\nNA\t=A1\n2\tc\n", None),
    ],
)
def test_labels_come_under_their_genes(load, text, column):
    assert load(text, column) == BY_GENE


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1\n2\n1\n", ["1", "2", "1"]),
        ("x\n1\n2\n1\n", ["1", "2", "1"]),
        ("class\r\nS\r\n\r\nM\r\n", ["S", "", "M"]),
        ("Early G1\nS\nEarly G1\n", ["Early G1", "S", "Early G1"]),
        ("Early I\nEarly II\nMid Late\nEarly I\n", ["Early I", "Early II", "Mid Late", "Early I"]),
        ("1,2,1\n", ["1", "2", "1"]),
    ],
)
def test_a_bare_list_is_numbered_from_zero(load, text, labels):
    assert load(text) == dict(enumerate(labels))


def test_two_columns_of_labels_ask_for_a_choice(load):
    with pytest.raises(InputError, match="class1, class2"):
        load("gene,class1,class2\na,1,2\nb,1,3\n")
