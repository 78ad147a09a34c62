import pytest

from chronomix.errors import InputError
from chronomix.io.reading import read

pytestmark = pytest.mark.filterwarnings("ignore:Left out line")

TALLIES = (
    "N_unmapped\t9\t9\t9\nN_multimapping\t8\t8\t8\nN_noFeature\t7\t900\t7\nN_ambiguous\t1\t0\t0\n"
)


def write(folder, *forward):
    for time, count in enumerate(forward):
        row = f"g1\t100\t{count}\t{100 - count}\n"
        (folder / f"{2 * time}hReadsPerGene.out.tab").write_text(TALLIES + row + "g2\t0\t0\t0\n")
    return folder


@pytest.mark.parametrize(("forward", "expected"), [(52, 100), (97, 97), (4, 96)])
def test_the_strand_is_that_on_which_the_reads_lie(tmp_path, forward, expected):
    course = read(write(tmp_path, forward, forward))
    assert course.values.to_dict("list") == {"0h": [expected, 0], "2h": [expected, 0]}
    assert read(tmp_path, strand="reverse").values.iloc[0, 0] == 100 - forward


@pytest.mark.parametrize("forward", [(70, 70), (97, 4)])
def test_an_unclear_or_mixed_strand_is_asked_for(tmp_path, forward):
    with pytest.raises(InputError, match="--strand unstranded"):
        read(write(tmp_path, *forward))
    assert list(read(tmp_path, strand="unstranded").values.loc["g1"]) == [100, 100]


def test_a_merged_table_of_three_samples_is_not_stars_own(tmp_path):
    (tmp_path / "all.txt").write_text("gene\t0h\t2h\t4h\nN_unmapped\t9\t8\t7\ng1\t1\t2\t3\n")
    assert read(tmp_path / "all.txt").values.shape == (1, 3)
    with pytest.raises(InputError, match="--strand is for STAR"):
        read(tmp_path / "all.txt", strand="forward")
