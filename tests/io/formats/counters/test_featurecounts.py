import pytest


@pytest.mark.parametrize(
    "path",
    [
        "{0}/{1}h.bam",
        "aligned/{0}_{1}h.bam",
        "aligned_{0}_{1}h.bam",
        "out/{0}_{1}h/sorted.bam",
        "{0}/{1}h/Aligned.out.bam",
    ],
)
def test_featurecounts_gives_the_design_in_its_paths_and_extra_attributes_are_annotation(
    load, rows, path
):
    files = "|".join(path.format(strain, time) for strain in ("wt", "ko") for time in (0, 2))
    head = f"# Program:featureCounts\nGeneid|Chr|Start|End|Strand|Length|gene_version|{files}\n"
    course = load(head + rows("g{0}|1;1|5;9|7;20|+;+|15|{0}"))
    assert list(course.times) == [0, 2, 0, 2]
    assert list(course.conditions) == ["wt", "wt", "ko", "ko"]
