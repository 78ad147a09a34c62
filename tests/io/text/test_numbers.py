import pytest

from chronomix.errors import InputError


@pytest.mark.parametrize(
    ("content", "options", "row"),
    [
        ("gene\t0\t5\na\t1,234\t12\n", {"decimal": "point"}, [1234, 12]),
        ("gene\t0\t5\na\t1,234\t12\n", {"decimal": "comma"}, [1.234, 12]),
        ('gene,0,5\na,"1,234",12\n', {}, [1234, 12]),
        ("gene;0;5\na;1.234;12\nb;1.234.567;3\n", {}, [1234, 12]),
        ("gene;0;5\na;1 234,5;−2\n", {}, [1234.5, -2]),
        ("gene\t0\t5\na\t1.234\t2.345\n", {}, [1.234, 2.345]),
    ],
)
def test_thousands_separators_are_told_from_decimal_marks(load, content, options, row):
    assert list(load(content, **options).values.iloc[0]) == row


def test_a_decimal_mark_that_shows_only_far_down_is_still_found(load):
    rows = "".join(f"g{i};1;2\n" for i in range(900))
    assert list(load(f"gene;0;5\n{rows}z;1.000;2,5\n").values.iloc[-1]) == [1000, 2.5]
    with pytest.raises(InputError, match="--decimal"):
        load(f"gene;0;5\n{rows}z;1.000;2\n")
