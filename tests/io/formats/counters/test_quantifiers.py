import pandas as pd
import pytest

from chronomix.errors import InputError
from chronomix.io.reading import read

OUTPUTS = {
    "{}_quant/quant.sf": ("Name|Length|EffectiveLength|TPM|NumReads", "{id}|900|750.5|{tpm}|{n}"),
    "{}/abundance.tsv": ("target_id|length|eff_length|est_counts|tpm", "{id}|900|750|{n}|{tpm}"),
    "{}.genes.results": (
        "gene_id|transcript_id(s)|length|effective_length|expected_count|TPM|FPKM",
        "{id}|x,y|900|750|{n}|{tpm}|3",
    ),
    "{}.isoforms.results": (
        "transcript_id|gene_id|length|effective_length|expected_count|TPM|FPKM|IsoPct",
        "{id}|G|900|750|{n}|{tpm}|3|50",
    ),
}


def write(folder, template, names):
    header, row = OUTPUTS[template]
    for i, name in enumerate(names, 1):
        path = folder / template.format(name)
        (path.parent / "logs").mkdir(parents=True, exist_ok=True)
        (path.parent / "logs" / "notes.txt").write_text("done")
        rows = [row.format(id=f"t{k}", n=10 * k + i + 0.5, tpm=k / i) for k in (1, 2)]
        path.write_text("\n".join([header, *rows]).replace("|", "\t"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("template", OUTPUTS)
def test_each_file_is_one_sample_of_estimated_counts(tmp_path, template):
    write(tmp_path, template, ["A0R1", "A0R2", "A4R1", "A12R1"])
    course = read(tmp_path)
    assert (list(course.times), list(course.replicates)) == ([0, 0, 4, 12], [*"1211"])
    assert list(course.values.loc["t2"]) == [21.5, 22.5, 23.5, 24.5]
    assert course.value_kind == "counts"
    assert course.row_kind == ("gene" if "genes" in template else "transcript")
    abundances = read(tmp_path, layer="TPM")
    assert (abundances.values.iloc[1, 1], abundances.value_kind) == (1, None)


def test_one_file_asks_for_the_others_and_two_tools_are_not_mixed(tmp_path):
    write(tmp_path, "{}_quant/quant.sf", ["0h"])
    write(tmp_path, "{}/abundance.tsv", ["2h"])
    assert "all the samples" in read(tmp_path / "0h_quant").question
    with pytest.raises(InputError, match="different measures"):
        read([tmp_path / "0h_quant", tmp_path / "2h"])
    assert list(read([tmp_path / "0h_quant", tmp_path / "2h"], layer="TPM").times) == [0, 2]


def test_rsems_files_stacked_by_nf_core_are_a_table_of_samples():
    rows = [(f"wt_{t}h", f"g{i}", 900, 10.5 * i + t, i, 2 * i) for t in (0, 2) for i in (1, 2)]
    names = ["sample_name", "gene_id", "length", "expected_count", "TPM", "FPKM"]
    course = read(pd.DataFrame(rows, columns=names))
    assert course.values.to_numpy().tolist() == [[10.5, 12.5], [21, 23]]
    assert (list(course.times), course.value_kind) == ([0, 2], "counts")
    assert read(pd.DataFrame(rows, columns=names), layer="FPKM").values.iloc[1, 0] == 4
