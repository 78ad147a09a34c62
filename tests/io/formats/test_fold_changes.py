import pandas as pd
import pytest

from chronomix.io.reading import read

HEADERS = [
    ",baseMean,log2FoldChange,lfcSE,stat,pvalue,padj",
    "gene,EntrezID,logFC,logCPM,LR,PValue,FDR",
    "B,logFC,AveExpr,t,P.Value,adj.P.Val",
]


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize(
    ("name", "baseline"), [("res_{}h", 0), ("time_{}h_vs_1h", 1), ("T{}-T1", 1)]
)
def test_a_result_for_each_time_gives_its_fold_changes(tmp_path, header, name, baseline):
    for time, order in ((2, "ab"), (12, "ba")):
        rows = [f"{gene},7,{time if gene == 'a' else -time},0.2,3.5,0.01,NA" for gene in order]
        (tmp_path / f"{name.format(time)}.csv").write_text("\n".join([header, *rows]))
    course = read(tmp_path)
    assert course.values.T.to_dict("list") == {"a": [2, 12], "b": [-2, -12]}
    assert (list(course.times), course.baseline, course.value_kind) == ([2, 12], baseline, "logs")


@pytest.mark.parametrize(
    "names",
    [
        "logFC.t2h logFC.t6h logCPM F PValue FDR",
        "t2h t6h AveExpr F P.Value adj.P.Val",
        "2h_log2FoldChange 6h_log2FoldChange 2h_padj 6h_padj 2h_lfcSE 6h_lfcSE",
    ],
)
def test_one_table_may_hold_the_changes_of_all_times(names):
    course = read(pd.DataFrame([[1.5, -2, 3, 4, 0.1, 0.2]], ["g"], names.split()))
    assert course.values.to_numpy().tolist() == [[1.5, -2]]
    assert (list(course.times), course.baseline) == ([2, 6], 0)


def test_counts_beside_the_results_are_the_values():
    frame = pd.DataFrame(
        [[5, 1.5, 0.1, 10, 20]], ["g"], ["baseMean", "log2FoldChange", "padj", "0h", "2h"]
    )
    course = read(frame)
    assert (list(course.values), course.baseline) == (["0h", "2h"], None)


def test_the_results_of_each_time_give_their_changes_though_they_repeat_the_counts(tmp_path):
    for time in (2, 8):
        header = f"gene,baseMean,log2FoldChange,padj,start_a,start_b,late{time}_a,late{time}_b"
        (tmp_path / f"res_{time}h.csv").write_text(f"{header}\ng,5,{time}.5,0.1,10,11,20,21\n")
    course = read(tmp_path)
    assert (course.values.to_numpy().tolist(), list(course.times)) == ([[2.5, 8.5]], [2, 8])
