import pytest

from chronomix.errors import ChronomixWarning


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_a_western_code_page_is_guessed_and_shown(load, encoding):
    with pytest.warns(ChronomixWarning, match="protéine.*--encoding"):
        course = load("gene,0,5\nprotéine,1,2\nMüller,1,2\n".encode(encoding))
    assert list(course.values.index) == ["protéine", "Müller"]


def test_one_stray_byte_leaves_the_rest_of_utf8_alone(load):
    with pytest.warns(ChronomixWarning):
        course = load("gene,0,5\nLîgô".encode() + b"\xe9,1,2\n")
    assert course.values.index[0] == "Lîgôé"


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("基因", "gbk"),
        ("对照", "gbk"),
        ("蛋白激酶", "gbk"),
        ("유전자", "cp949"),
        ("대조군", "cp949"),
    ],
)
def test_chinese_and_korean_are_told_apart(load, word, encoding):
    with pytest.warns(ChronomixWarning, match=word):
        assert load(f"gene,0,5\n{word},1,2\n".encode(encoding)).values.index[0] == word


@pytest.mark.parametrize("row", ['a,"x\ry",1,2', "a\tx\ry\t1\t2"])
def test_a_carriage_return_within_a_cell_is_no_line_end(load, row):
    others = "gene,note,0,5\nb,z,3,4\nc,z,5,6\n".replace(",", row[1])
    assert list(load(f"{others}{row}\n").annotations["note"]) == ["z", "z", "x y"]
