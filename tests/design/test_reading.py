import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from chronomix import limits
from chronomix.design.reading import read
from chronomix.design.time_course import TimeCourse
from chronomix.errors import ChronomixWarning, InputError
from chronomix.io.tables import parsing

VALUES = [[1.5, 2, 3], [4, np.nan, 6.25]]
BODY = "a,1.5,2,3\nb,4,,6.25\n"
CLEAN = "gene,0,10,20\n" + BODY


@pytest.fixture(params=["general parser", "fast parser"])
def load(request, tmp_path, monkeypatch):
    if request.param == "fast parser":
        monkeypatch.setattr(parsing, "FAST_FROM", 0)

    def load(content, **options):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load


def assert_clean(course):
    np.testing.assert_array_equal(course.values, VALUES)
    assert list(course.values.index) == ["a", "b"]
    assert list(course.times) == [0, 10, 20]


SAME_TABLE = {
    "mixed line ends": "gene,0,10,20\r\na,1.5,2,3\rb,4,,6.25\n\x1a",
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "declared separator": "sep=;\ngene;0;10;20\na;1,5;2;3\nb;4;;6,25",
    "padded title": "My experiment,,,\nDate:,2024,,\n,,,\n" + CLEAN,
    "title with commas": "Liver, mouse, 2024\n" + CLEAN,
    "title with numbers": "Table 1. Expression at 0, 10, 20 min, wild type\n" + CLEAN,
    "commented header": "# a comment\n#gene,0,10,20\n" + BODY,
    "comment among rows": "gene,0,10,20\na,1.5,2,3\n# checked, twice\nb,4,,6.25\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "row of units": "gene,0,10,20\n,-,-,-\n" + BODY,
    "header repeated": "gene,0,10,20\na,1.5,2,3\ngene,0,10,20\nb,4,,6.25\n",
    "empty margins": ",,,,,\n,gene,0,,10,20\n,a,1.5,,2,3\n,,,,,\n,b,4,,,6.25\n",
    "spaces after commas": 'gene, 0, 10, 20\n"a" , 1.5, 2, 3 \nb, 4, , 6.25\n',
    "aligned by spaces": "     0  10    20\na  1.5   2     3\nb    4  NA  6.25\n",
    "R's row numbers": '"","gene","X0","X10","X20"\n"1","a",1.5,2,3\n"2","b",4,NA,6.25\n',
    "R's short header, numbered": "gene t0 t10 t20\n1 a 1.5 2 3\n2 b 4 NA 6.25\n",
    "unknown corner": "ORF name (SGD),0,10,20\n" + BODY,
    "time in the corner": "Time,0,10,20\n" + BODY,
    "sample in the corner": "Sample,0h,10h,20h\n" + BODY,
    "cell with a line break": 'gene,note,0,10,20\na,"x\ny",1.5,2,3\nb,z,4,,6.25\n',
    "stray quotes": 'gene,note,0,10,20\na,"5 prime,1.5,2,3\nb,inch",4,,6.25\n',
    "R's escaped quote": 'gene,note,0,10,20\na,"a \\"b\\", c",1.5,2,3\nb,z,4,,6.25\n',
    "numeric annotation": "gene,Length,0,10,20,padj\na,900,1.5,2,3,0.1\nb,80,4,,6.25,0.2\n",
    "unnamed notes": "gene,0,10,20,\na,1.5,2,3,check\nb,4,,6.25,\n",
    "IDs last": "0,10,20,gene\n1.5,2,3,a\n4,,6.25,b\n",
    "exponents and signs": "gene,0,10,20\na,15E-1,+2,3.\nb,.4e1,#DIV/0!,6.25\n",
    "Mfuzz": "GENE.ID,GENE.NAME,x,y,z\nTIME,,0,10,20\na,A,1.5,2,3\nb,B,4,,6.25\n",
    "PCL": "UID,NAME,GWEIGHT,0,10,20\nEWEIGHT,,,1,1,1\na,A,1,1.5,2,3\nb,B,1,4,,6.25\n",
    "CDT with extras": "GID,UID,NAME,P,GWEIGHT,0,10,20\nAID,,,,,A0X,A1X,A2X\nDOSE,,,,,5.5,5.5,5.5\n"
    "EWEIGHT,,,,,1,1,1\nGENE0X,a,A,0.3,1,1.5,2,3\nGENE1X,b,B,0.4,1,4,,6.25\n",
    "GCT 1.3": "#1.3\n2\t3\t1\t1\nid\tn\tx\ty\tz\ntime\t-666\t0\t10\t20\n"
    "a\t7\t1.5\t2\t3\nb\t8\t4\t\t6.25\n",
    "series matrix": '!Sample_title\t"x"\t"y"\t"z"\n!Sample_characteristics_ch1\t"time: 0 h"\t'
    '"sex: f"\t"time: 20 h"\n!Sample_characteristics_ch1\t""\t"time: 10 h"\t""\n'
    '!series_matrix_table_begin\n"ID_REF"\t"GSM101"\t"GSM102"\t"GSM103"\n"a"\t1.5\t2\t3\n'
    '"b"\t4\tnull\t6.25\n!series_matrix_table_end\n',
    "full SOFT": "".join(
        f"^SUBSET = {t}\n!subset_description = {t} d\n!subset_sample_id = GSM{t}\n"
        "!subset_type = time\n"
        for t in (0, 10, 20)
    )
    + "^Annotation\n!dataset_table_begin\nID_REF\tIDENTIFIER\tGSM0\tGSM10\tGSM20\tNucleotide GI\n"
    "a\tA\t1.5\t2\t3\t77\nb\tB\t4\tnull\t6.25\t78\n!dataset_table_end\n",
    "long": "gene,time,value\na,0,1.5\nb,0,4\na,10,2\na,20,3\nb,20,6.25\n",
    "long, other names": "Hour,ORF,lfq\n0,a,1.5\n10,a,2\n20,a,3\n0,b,4\n10,b,NA\n20,b,6.25\n",
    "long, by sample": "gene,variable,value\na,t0,1.5\na,t10,2\na,t20,3\nb,t0,4\nb,t20,6.25\n",
    "samples as rows": "time,a,b\n0,1.5,4\n10,2,\n20,3,6.25\n",
    "samples as rows, named": "sample,minute,a,b\nx,0,1.5,4\ny,10,2,\nz,20,3,6.25\n",
    "samples as rows, no corner": ",a,b\n0h,1.5,4\n10h,2,\n20h,3,6.25\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAME_TABLE)
def test_the_table_reads_the_same_however_it_was_saved(load, form):
    assert_clean(load(SAME_TABLE[form]))


@pytest.mark.parametrize(
    "foot", ["Total,5.5,2,9.25\n", "\n,2.75,2,4.6\n", "Source: our lab\n", "__no_feature,1,2,3\n"]
)
def test_a_foot_that_is_no_gene_is_left_out_with_a_warning(load, foot):
    with pytest.warns(ChronomixWarning, match="Left out"):
        assert_clean(load(CLEAN + foot))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN + "c,1,high,3\n", {}, r"line 4 \(c\), column '10': 'high' is not a number"),
        (CLEAN + "c,1,-Inf,3\n", {}, r"line 4 \(c\), column '10': '-[Ii]nf' is infinite"),
        (CLEAN + "c,1,1e999,3\n", {}, "line 4.*infinite"),
        (CLEAN + "c,1,1_000,3\n", {}, "'1_000' is not a number"),
        ("gene,t0,t5,t9\na,1,x,3\nb,4,y,6\n", {}, "'x' is not a number"),
        (CLEAN + "c,1,2,3,4\nd,1,2,3\ne,1,2,3\n", {}, "line 4.* has 5 cells"),
        ("gene,0,5,\na,1,2,\nb,,3,4\n", {}, "line 3: column 4 has numbers but no name"),
        ("gene 0 5 9\na 1 2 3\nb 4 6\nc 1 2 3\n", {}, "line 3.*write NA"),
        ("gene;0;5\na;1.25;2,5\n", {}, "'2,5' doesn't fit the decimal mark"),
        ("gene\t0\t5\na\t1,234\t12\n", {}, "may be 1.234 or 1234.*--decimal comma"),
        ("gene;0;5\na;1.234;12\n", {}, "--decimal point"),
        ("gene,t0,t1\na,1,5,2,5,3,5\nb,1,5,2,5,3,5\n", {}, "line 2.* has 7 cells"),
        (CLEAN + "\ngene,0,30,60\nc,1,2,3\n", {}, "second, different header on line 5"),
        ("gene,time,tpm,count\na,0,1,1\na,5,3,1\n", {}, "all but one column of values"),
        ("gene,0,5\n", {}, "no rows"),
        (" \n", {}, "empty"),
        ("<!DOCTYPE html><html>", {}, "web page"),
        ("^SERIES = GSE1\n!Series_title = x\n", {}, "series matrix"),
        ("!series_matrix_table_begin\nID_REF\tGSM1\na\t1\n", {}, "cut short"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "cut short"),
        (CLEAN, {"times": "0,1"}, "--times has 2 entries.*3 samples"),
        (CLEAN, {"columns": "t*"}, "fits none"),
        (CLEAN, {"labels": "class"}, "--labels names 'class'.*gene, 0, 10, 20"),
        (CLEAN, {"encoding": "klingon"}, "not a known encoding"),
        ("gene,time,value\na,0,1\na,0,2\nb,0,1\nc,0,1\na,5,1\n", {}, "line 3.*second value"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)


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


def test_gene_ids_survive_as_typed(load):
    ids = ["007", "1E5", "NA", "", "HLA-A", "Café", "007", "#1", "=SUM(A1)"]
    course = load("gene,0,5\n" + "".join(f"{gene},1,2\n" for gene in [*ids, "'=B2"]))
    assert list(course.values.index) == [*ids, "=B2"]


def test_numeric_row_names_are_ids_and_not_row_numbers(load):
    course = load(",symbol,0,5\n7157,TP53,1,2\n672,BRCA1,3,4\n")
    assert list(course.values.index) == ["7157", "672"]


def test_ids_that_excel_made_dates_are_kept_with_a_warning(load):
    with pytest.warns(ChronomixWarning, match="2 gene ID.*1-Mar, 2024-09-02"):
        course = load("gene,0,5\n1-Mar,1,2\n2024-09-02,1,2\nMARCH1,1,2\n")
    assert len(course.values) == 3


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_a_western_code_page_is_guessed_and_shown(load, encoding):
    with pytest.warns(ChronomixWarning, match="protéine.*--encoding"):
        course = load("gene,0,5\nprotéine,1,2\nMüller,1,2\n".encode(encoding))
    assert list(course.values.index) == ["protéine", "Müller"]


def test_one_stray_byte_leaves_the_rest_of_utf8_alone(load):
    with pytest.warns(ChronomixWarning):
        course = load("gene,0,5\nLîgô".encode() + b"\xe9,1,2\n")
    assert course.values.index[0] == "Lîgôé"


def test_a_zip_of_one_table_is_unpacked(load):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("table.csv", CLEAN)
    assert_clean(load(packed.getvalue()))


def test_a_short_last_row_is_reported(load):
    with pytest.warns(ChronomixWarning, match=r"line\(s\) 4 have fewer cells"):
        load(CLEAN + "c,1")


def test_a_table_without_a_header_loses_no_gene(load):
    with pytest.warns(ChronomixWarning, match="no header"):
        assert_clean(load(BODY, times="0:20:10"))


def test_a_title_is_passed_over_though_most_genes_are_empty(load):
    course = load("Results\n,0,1,2\na,1,2,3\nb,,,\nc,,,\nd,,,\n")
    assert (list(course.values.index), list(course.times)) == ([*"abcd"], [0, 1, 2])


def test_numeric_ids_and_trailing_separators_do_not_turn_the_table(load):
    course = load(",0,1,2,\n007,1,2,3,\n1E5,1,2,3,\nYAL000C,1,2,3,\n")
    assert list(course.values.index) == ["007", "1E5", "YAL000C"]


def test_a_table_without_ids_loses_no_sample(load):
    course = load("t0,t10,t20\n1,2,3\n4,5,6\n")
    assert (list(course.values.index), list(course.times)) == (["1", "2"], [0, 10, 20])


def test_genes_named_like_facts_stay_genes(load):
    course = load("gene,0,5,9\nAID,1,2,3\nT,1,2,3\nAGE,4,5,6\nsex,1,2,3\n")
    assert len(course.values) == 4


def test_a_header_of_two_rows_gives_conditions_and_times(load):
    for head in (",wt,,ko,\ngene,0,5,0,5\n", "gene,wt,,ko,\n,0,5,0,5\n",
                 "strain,wt,wt,ko,ko\ntime,0,5,0,5\ngene,,,,\n"):  # fmt: skip
        course = load(head + "a,1,2,3,4.5\nb,5,6,7,8\n")
        assert (list(course.times), "".join(course.conditions)) == ([0, 5, 0, 5], "wtwtkoko")
        assert list(course.values.index) == ["a", "b"]


def test_an_unknown_column_of_few_whole_numbers_is_a_class(load):
    rows = "".join(f"g{i},{i % 2},{i}.5,{i}.25,1\n" for i in range(12))
    course = load("gene,wave,t0,t5,t9\n" + rows)
    assert (list(course.annotations), list(course.times)) == (["wave"], [0, 5, 9])


@pytest.mark.parametrize("name", ["control", "start"])
def test_a_sample_with_an_odd_name_is_never_taken_for_annotation(load, name):
    course = load(f"gene,{name},1h,2h\n" + BODY)
    assert (course.values.shape, course.times) == ((2, 3), None)


def test_an_empty_sample_is_left_out_and_times_may_count_it_or_not(load):
    for times in (None, "0,5,10,20", "0,10,20"):
        with pytest.warns(ChronomixWarning, match="empty column"):
            course = load("gene,0,5,10,20\na,1.5,,2,3\nb,4,NA,,6.25\n", times=times)
        assert_clean(course)
        assert course.empty_samples == ("5",)


@pytest.mark.parametrize(
    ("names", "times", "expected", "conditions"),
    [
        ("c1_r1,c1_r2,c2_r1,c2_r2", "0,30", [0, 0, 30, 30], 1),
        ("wt_t1,wt_t2,ko_t1,ko_t2", "0,30", [0, 30, 0, 30], 2),
        ("wt_1,wt_2,ko_1,ko_2", "0,30,0,30", [0, 30, 0, 30], 2),
        ("early_1,early_2,late_1,late_2", "0,0,30,30", [0, 0, 30, 30], 1),
    ],
)
def test_given_times_keep_what_the_names_say_of_the_design(
    load, names, times, expected, conditions
):
    course = load(f"gene,{names}\na,1,2,3,4\n", times=times)
    assert (list(course.times), len(set(course.conditions))) == (expected, conditions)


@pytest.mark.parametrize(
    "options",
    [{"columns": "a_*"}, {"columns": r"^a_\d+"}, {"columns": "a_0,a_5"}, {"ignore": "b_*"},
     {"ignore": ["b_1", "b_7"]}],
)  # fmt: skip
def test_columns_are_chosen_by_wildcard_expression_or_list(load, options):
    assert list(load("gene,a_0,a_5,b_1,b_7\ng,1,2,3,4\n", **options).values) == ["a_0", "a_5"]


def test_a_long_table_keeps_conditions_replicates_and_classes(load):
    rows = [(g, s, t, r) for g in "ab" for s in ("wt", "ko") for t in (0, 5) for r in (1, 2)]
    text = "".join(f"{g},{g.upper()},{s},{t},{i}\n" for i, (g, s, t, _) in enumerate(rows))
    course = load("gene,class,strain,time,value\n" + text, labels="class")
    np.testing.assert_array_equal(course.values, np.arange(16).reshape(2, 8))
    assert list(course.times) == [0, 0, 5, 5] * 2
    assert list(course.conditions) == ["wt"] * 4 + ["ko"] * 4
    assert list(course.annotations["class"]) == ["A", "B"]
    with pytest.raises(InputError, match=r"'flask'.*--condition-column"):
        load("gene,class,flask,time,value\n" + text)


@pytest.mark.parametrize("corner", ["", "time", "sample"])
@pytest.mark.parametrize("rows", ["0 1 2", "t1 t2 t3", "0 10 30"])
def test_numbered_genes_across_the_top_are_not_taken_for_times(load, corner, rows):
    head = ",".join([corner, *(f"gene{j}" for j in range(1, 9))])
    course = load(head + "".join(f"\n{name}" + ",1.5" * 8 for name in rows.split()))
    assert course.values.shape == (8, 3)


def test_files_are_joined_by_id_whatever_their_order(tmp_path):
    (tmp_path / "one.csv").write_text(CLEAN)
    (tmp_path / "two.csv").write_text("gene,0,10\nc,7,8\na,9,10\n")
    with pytest.warns(ChronomixWarning, match="lacks 1 gene"):
        course = read([tmp_path / "one.csv", tmp_path / "two.csv"])
    np.testing.assert_array_equal(course.values.iloc[:, 3:], [[9, 10], [np.nan] * 2, [7, 8]])
    assert list(course.replicates) == ["one"] * 3 + ["two"] * 2


def test_a_workbook_is_read_and_asks_which_of_several_sheets(tmp_path):
    path, frame = tmp_path / "book.xlsx", pd.read_csv(io.StringIO(CLEAN))
    frame.to_excel(path, index=False, startrow=2, startcol=1)
    assert_clean(read(path))
    with pd.ExcelWriter(path) as book:
        frame.iloc[::-1].to_excel(book, sheet_name="old", index=False)
        frame.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(InputError, match=r"old, New.*--worksheet"):
        read(path)
    assert_clean(read(path, worksheet="new"))
    assert_clean(read(path, worksheet=2))


def test_frames_and_arrays_are_read_like_files():
    frame = pd.read_csv(io.StringIO(CLEAN))
    indexed = frame.set_index("gene")
    for source in (frame, indexed, indexed.set_axis(range(0, 30, 10), axis=1), frame.melt("gene"),
                   indexed.astype("Float64"), indexed.T.rename_axis("time")):  # fmt: skip
        assert_clean(read(source))
    np.testing.assert_array_equal(read(np.array(VALUES), times=[0, 1, 5]).values, VALUES)
    assert list(read(frame.assign(gene=[7, 8])).values.index) == ["7", "8"]


def test_a_time_course_is_revised_and_keeps_the_rest():
    course = TimeCourse(pd.DataFrame([[1, 2, 3, 4]], columns=[*"wxyz"]), [0, 5, 0, 5], [*"AABB"])
    assert list(read(course).times) == [0, 5, 0, 5]
    revised = read(course, times=[1, 2, 1, 2])
    assert (list(revised.times), list(revised.conditions)) == ([1, 2, 1, 2], [*"AABB"])
    assert list(read(course, ignore="z").times) == [0, 5, 0]


@pytest.mark.parametrize("source", ["no such file", ".", None, {}, [], np.zeros(3), pd.DataFrame()])
def test_what_is_no_table_is_refused(source):
    with pytest.raises(InputError):
        read(source)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_GENES", 1, "limit is 1 genes"),
        ("MAX_SAMPLES", 2, "3 samples"),
        ("MAX_BYTES", 999, "unpacked"),
    ],
)
def test_input_past_a_limit_is_refused(load, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        load(gzip.compress((CLEAN + " " * 1000).encode()))


def test_a_fit_that_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 2**30)
    limits.check_fit_memory(20_000, 24, 20)
    with pytest.raises(InputError, match=r"1\.0 GiB is available"):
        limits.check_fit_memory(5_000_000, 100, 20)


@pytest.mark.parametrize("form", ["long", "samples as rows"])
def test_a_total_is_left_out_in_every_layout(load, form):
    with pytest.warns(ChronomixWarning, match="Total"):
        assert_clean(load(SAME_TABLE[form] + "Total,30,16.75\n"))


def test_a_table_of_hundreds_of_columns_keeps_its_ids_and_gaps(load):
    head = ",".join(["gene", *(f"t{j}" for j in range(300))])
    course = load(head + "\nNA" + ",1.5" * 300 + "\n007" + ",2" * 299 + ",NA\n")
    assert list(course.values.index) == ["NA", "007"]
    np.testing.assert_array_equal(course.values["t299"], [1.5, np.nan])
