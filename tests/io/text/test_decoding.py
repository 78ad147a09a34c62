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
