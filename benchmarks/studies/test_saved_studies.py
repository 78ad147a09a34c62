"""The public studies, as their pipelines saved them, give the designs that their README states."""

import numpy as np
import pytest

import chronomix
from chronomix.io.reading import read

pytestmark = pytest.mark.filterwarnings("ignore::chronomix.errors.ChronomixWarning")

# The files and the sheet; then the shape, and the numbers of times and conditions.
STUDIES = [
    ("htseq", None, (4494, 48), 6, 2),
    ("salmon", None, (2000, 21), 7, 1),
    ("maxquant/proteinGroups_Cbl.rda", "maxquant/proteinGroups_Cbl_metadata.csv", (1540, 30), 5, 2),
    ("r_objects/exps.rda", None, (3767, 6), 6, 1),
    ("r_objects/data.abiotic.rda", "r_objects/edesign.abiotic.rda", (1000, 36), 3, 4),
    ("r_objects/phospho_liverInsTC_RUV_sample.rda", None, (800, 90), 11, 1),
    ("neurodev/Raw Data_Harmonized.xlsx", "neurodev/Sample_annotation.xlsx", (4339, 72), 7, 6),
    ("humet_metabolites.csv.gz", None, (731, 840), 56, 1),
    ("neural_crest_counts.txt.gz", None, (24356, 42), 6, 2),
    ("rapamycin/GSE107965_rawCounts.csv.gz", None, (58233, 18), 3, 2),
]


@pytest.mark.parametrize(("name", "sheet", "shape", "n_times", "n_conditions"), STUDIES)
def test_a_study_needs_at_most_its_sheet(shared, name, sheet, shape, n_times, n_conditions):
    folder = shared / "data/as_saved"
    course = read(folder / name, samples=sheet and folder / sheet)
    assert (course.question, course.values.shape) == (None, shape)
    assert (len(set(course.times)), len(set(course.conditions))) == (n_times, n_conditions)


def test_the_clock_genes_of_an_r_matrix_peak_at_their_hours(shared):
    course = read(shared / "data/as_saved/r_objects/high_fat_diet_rnaseq.rda")
    chow = course.conditions == "NC"
    values = course.values.loc[:, chow].rename(index=lambda gene: gene.partition(".")[0])
    logs = np.log1p(1e6 * values / values.sum())
    waves = logs.loc[["ENSMUSG00000055116", "ENSMUSG00000059824"]] @ np.exp(
        2j * np.pi * course.times[chow] / 24
    )
    lateness = (np.angle(waves) * 12 / np.pi - [23.7, 11.9] + 12) % 24 - 12
    assert course.zeitgeber and np.abs(lateness).max() < 1.5


def test_the_numbers_of_patients_in_geo_titles_are_no_times(shared):
    course = read(shared / "data/cases/geo/GDS507.soft.gz")
    assert (course.times, course.question, len(set(course.subjects))) == (None, None, 10)


def test_patients_named_as_replicates_are_subjects_and_none_is_swapped(shared):
    path = shared / "data/as_saved/r_objects/RawCounts_Schleiss2021_CLLsub500.rda"
    expression = chronomix.normalize(path)
    assert len(set(expression.samples.subjects)) == 6
    assert not chronomix.check_samples(expression)["reason"].str.contains("swapped").any()


def test_the_heat_shock_ratios_draw_a_question_whose_answer_makes_hsp104_rise(shared):
    path = shared / "data/as_saved/yeast_heat/Eng_2010_HS_Arrays.tsv"
    with pytest.raises(chronomix.Question, match="--baseline 0"):
        chronomix.normalize(path)
    changes = chronomix.estimate_contrasts(chronomix.normalize(path, baseline=0))
    assert changes.query("gene == 'YLL026W' and time == 15")["log2_fold_change"].item() > 5


def test_stars_files_m1_m6_and_m12_are_read_after_one_question(shared):
    folder = shared / "data/as_saved/star"
    course = read(folder, **read(folder).choices[0])
    assert (course.values.shape, list(course.times)) == ((152, 3), [1, 6, 12])
