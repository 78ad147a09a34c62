import numpy as np
import pandas as pd
import pytest

from chronomix.errors import InputError
from chronomix.io.reading import read

SAMPLES = ["wt_0h", "wt_2h"]
VALUES = np.array([[5e6, 0], [2e6, 3e6], [7e6, 8e6], [1e6, 4e6]])


def measures(**templates):
    """Return columns for each template, with VALUES times the number in its keyword."""
    return {
        template.format(sample): VALUES[:, j] * int(key[1:])
        for key, template in templates.items()
        for j, sample in enumerate(SAMPLES)
    }


MAXQUANT = pd.DataFrame(
    {
        "Protein IDs": ["P1;CON__P9", "REV__P2", "P3", "P4"],
        "Gene names": ["A", "", "C", "D"],
        "Peptide counts (all)": ["3;2", "1", "4", "5"],
        "Score": 30,
        "Intensity": 9e9,
        **measures(x3="Peptides {}", x2="Intensity {}", x4="iBAQ {}", x1="LFQ intensity {}"),
        "iBAQ peptides": 12,
        "Only identified by site": ["", "", "", "+"],
        "Reverse": ["", "+", "", ""],
        "Potential contaminant": ["", "", "+", ""],
        "id": range(4),
    }
)
DIANN = pd.DataFrame(
    {
        "Protein.Group": ["P1", "rev_P2", "Cont_P3", "P4"],
        "Protein.Names": "X_HUMAN",
        "Genes": [*"ABCD"],
        "First.Protein.Description": "A protein",
        "N.Sequences": [3, 1, 4, 5],
        "N.Proteotypic.Sequences": [2, 1, 4, 5],
        **measures(x1="D:\\2024\\{}.raw"),
    }
)
FRAGPIPE = pd.DataFrame(
    {
        "Protein": ["sp|P1|A", "rev_sp|P2|B", "contam_sp|P3|C", "sp|P4|D"],
        "Protein ID": ["P1", "P2", "P3", "P4"],
        "Gene": [*"ABCD"],
        "Protein Length": 300,
        "Combined Spectral Count": 9,
        **measures(x3="{} Spectral Count", x4="{} Unique Spectral Count", x2="{} Intensity"),
        **measures(
            x5="{} Total Intensity", x1="{} MaxLFQ Intensity", x6="{} MaxLFQ Total Intensity"
        ),
    }
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved", ["as written", "with R's names"])
@pytest.mark.parametrize(
    "frame", [MAXQUANT, DIANN, FRAGPIPE], ids=["MaxQuant", "DIA-NN", "FragPipe"]
)
def test_the_best_intensities_are_read_with_their_gaps_and_reasons(tmp_path, frame, saved):
    if saved != "as written":
        frame = frame.rename(columns=lambda name: name.replace(" ", "."))
    frame.to_csv(tmp_path / "table.txt", sep="\t", index=False)
    for course in (read(tmp_path / "table.txt"), read(frame)):
        np.testing.assert_array_equal(course.values, np.where(VALUES == 0, np.nan, VALUES))
        assert (list(course.times), set(course.conditions)) == ([0, 2], {"all"})
        assert (course.value_kind, course.row_kind) == ("intensities", "protein")
        assert list(course.excluded[:3]) == ["", "decoy", "contaminant"]
        assert course.values.index[3] == "P4"


@pytest.mark.parametrize(
    ("options", "factor"),
    [
        ({"layer": "ibaq"}, 4),
        ({"columns": "Intensity *"}, 2),
        ({"columns": "Peptides *"}, 3),
        ({"samples": pd.DataFrame({"id": ["iBAQ wt_0h", "iBAQ wt_2h"], "time": [0, 2]})}, 4),
        ({"samples": pd.DataFrame({"id": SAMPLES, "time": [0, 2]})}, 1),
    ],
)
def test_a_flag_or_the_sheet_chooses_another_measure(options, factor):
    course = read(MAXQUANT, **options)
    assert list(course.values.loc["P3"]) == list(factor * VALUES[2])
    assert course.excluded[3] == "only identified by site"


def test_a_measure_that_was_not_computed_is_passed_over_and_spectra_are_counts():
    frame = FRAGPIPE.assign(**measures(x0="{} MaxLFQ Intensity"))
    assert read(frame).values.iloc[1, 0] == 2 * VALUES[1, 0]
    counted = read(frame, layer="Spectral Count")
    assert (counted.value_kind, counted.values.shape, counted.values.iloc[0, 1]) == (
        "counts",
        (4, 2),
        0,
    )
    with pytest.raises(InputError, match="among Intensity, Spectral Count"):
        read(frame, layer="iBAQ")


def test_reporter_channels_are_no_times():
    channels = {f"Reporter intensity corrected {i}": [5e6, 6e6] for i in range(4)}
    course = read(pd.DataFrame({"Protein IDs": ["P1", "P2"], **channels, "Intensity run": 9e9}))
    assert course.values.shape == (2, 4) and "only numbered" in course.question


def test_logs_keep_their_zeros():
    columns = {"Index": ["A", "B"], "NumberPSM": [4, 9], "ReferenceIntensity": 20.5}
    course = read(pd.DataFrame({**columns, "0h": [0, 1.5], "2h": [-1, 2]}))
    assert (course.value_kind, course.values.to_numpy().tolist()) == ("logs", [[0, -1], [1.5, 2]])


def test_diann_s_long_report_points_to_its_matrix():
    with pytest.raises(InputError, match="pg_matrix"):
        read(DIANN.assign(Run="a"))


@pytest.mark.parametrize(
    ("header", "scale", "row_kind", "value_kind"),
    [
        ("Protein ID", 1, "protein", "intensities"),
        ("Protein ID", 1e-6, "protein", None),
        ("metabolite", 1, "metabolite", "intensities"),
        ("peak", 1, "peak", None),
        ("gene_id", 1, "gene", None),
    ],
)
def test_the_name_of_the_ids_says_what_the_rows_are(header, scale, row_kind, value_kind):
    frame = pd.DataFrame(VALUES * scale, pd.Index([*"abcd"], name=header), SAMPLES)
    course = read(frame.assign(**{"Sum PEP Score": 1.5}))
    assert (course.row_kind, course.value_kind, list(course.values)) == (
        row_kind,
        value_kind,
        SAMPLES,
    )


def test_silac_labels_are_measures_of_their_own():
    totals = {"Protein IDs": [*"ABCD"], "Intensity": 9e9, "Intensity L": 4e9, "Intensity H": 5e9}
    frame = pd.DataFrame(
        totals | measures(x3="Intensity {}", x1="Intensity L {}", x2="Intensity H {}")
    )
    assert list(read(frame).values.loc["C"]) == list(3 * VALUES[2])
    assert list(read(frame, layer="Intensity H").values.loc["C"]) == list(2 * VALUES[2])


@pytest.mark.parametrize(("ids", "template"), [("Protein IDs", "{}"), ("Gene names", "LFQ {}")])
def test_marks_and_gaps_outlive_the_cutting_of_the_table(ids, template):
    marks = MAXQUANT[[ids, "Reverse", "Potential contaminant"]]
    course = read(marks.assign(**measures(x1=template)))
    assert list(course.excluded) == ["", "decoy", "contaminant", ""]
    assert course.row_kind == "protein" and np.isnan(course.values.iloc[0, 1])


def test_a_sheet_chooses_the_measure_though_r_respelled_its_names():
    sheet = pd.DataFrame({"label": [f"Intensity.{name}" for name in SAMPLES], "time": [0, 2]})
    assert list(read(MAXQUANT, samples=sheet).values.loc["P3"]) == list(2 * VALUES[2])


def test_older_fragpipe_and_newer_diann_tables_are_known():
    older = FRAGPIPE.iloc[:, :5].assign(
        **measures(x2="{} Total Intensity", x1="{} Razor Intensity")
    )
    genes = DIANN[["Genes", "N.Sequences"]].assign(**measures(x1="{}"))
    for frame in (older, genes):
        assert list(read(frame).values.iloc[2]) == list(VALUES[2])


def test_the_rows_in_which_perseus_describes_its_columns_are_no_proteins(tmp_path):
    rows = ["LFQ intensity 0h|LFQ intensity 2h|Protein IDs", "#!{Type}E|E|T", "#!{C:Time}0|2|"]
    rows += ["21.5|22.5|P1", "23.5|NaN|P2"]
    (tmp_path / "matrix.txt").write_text("\n".join(rows).replace("|", "\t"))
    np.testing.assert_array_equal(
        read(tmp_path / "matrix.txt").values, [[21.5, 22.5], [23.5, np.nan]]
    )


def test_remarks_after_tmt_integrators_channels_are_no_channel():
    columns = {
        "Index": [*"AB"],
        "ReferenceIntensity": 20.5,
        "0h": 19.5,
        "2h": 21.5,
        "Remarks": "ok",
    }
    assert list(read(pd.DataFrame(columns)).values) == ["0h", "2h"]
