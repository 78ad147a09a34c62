"""Mice 1 to 4 at each time may be four mice, or four new ones each time."""

import numpy as np
import pandas as pd
import pytest

from chronomix.io.reading import read

pytestmark = pytest.mark.filterwarnings("error")

NAMES = [f"lib{j}x" for j in range(20)]
MICE = np.tile([1, 2, 3, 4], 5)


def study(own_levels, n_genes=500, heading="mouse", seed=0, **options):
    rng = np.random.default_rng(seed)
    values = rng.normal(8, 1, (n_genes, 20)) + rng.normal(0, own_levels, (n_genes, 4))[:, MICE - 1]
    sheet = pd.DataFrame({"sample": NAMES, "day": np.repeat([0, 1, 3, 7, 14], 4), heading: MICE})
    return read(pd.DataFrame(values, columns=NAMES), samples=sheet, **options)


@pytest.mark.parametrize("seed", range(3))
def test_the_values_tell_followed_animals_from_new_ones(seed):
    followed, anew = study(0.5, seed=seed), study(0, seed=seed)
    assert (followed.question, list(followed.subjects)) == (None, list(map(str, MICE)))
    assert (anew.question, anew.subjects, anew.roles["mouse"]) == (None, None, "replicate")
    assert "count as different animals" in anew.notes[-1]


def test_where_the_values_cannot_tell_there_is_a_question():
    answered = [study(0, 5, **choice) for choice in study(0, 5).choices]
    assert [course.subjects is None for course in answered] == [True, False]


@pytest.mark.parametrize("heading", ["patient", "mouse [subject]"])
def test_people_and_stated_subjects_are_followed(heading):
    assert len(set(study(0, heading=heading).subjects)) == 4


@pytest.mark.parametrize("replicates", [1, 2])
def test_one_subject_in_each_condition_is_a_question(replicates):
    values = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (200, 20)), columns=NAMES)
    days = np.tile(np.repeat(np.arange(10 // replicates), replicates), 2)
    sheet = pd.DataFrame({"sample": NAMES, "day": days, "treatment": np.repeat(["a", "b"], 10)})
    sheet["patient"] = np.repeat(["P4", "P9"], 10)
    asked = read(values, samples=sheet)
    assert "Each condition has one 'patient' (P4, P9)" in asked.question
    compared, pooled = (read(values, samples=sheet, **choice) for choice in asked.choices)
    assert (compared.subjects, len(set(compared.conditions))) == (None, 2)
    assert (set(pooled.subjects), len(set(pooled.conditions))) == ({"P4", "P9"}, 1)
    assert read(values, samples=sheet.drop(columns="patient")).question is None
