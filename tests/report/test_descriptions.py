"""Each sentence about a group says what an interval bears out, and no more."""

import numpy as np
import pytest

import chronomix
from chronomix.findings.group_courses import GroupModel
from chronomix.genes.differential import gene_statistics
from chronomix.genes.study import Study
from chronomix.mixture.profiles.building import build_profiles
from chronomix.mixture.profiles.selection import GeneChoice
from chronomix.pipeline.describing import describe_groups

from planted_claims import DESIGNS, judged_study

HOURS = np.array([0, 1, 2, 4, 12, 24])
PULSE = np.array([0, 1.5, 3, 2, 0.3, 0])
LABELS = np.repeat([0, -1], [40, 160])


def model_of(*courses, noise=0.01, shared=0.0, kept=slice(None), reference=None, **options):
    """Forty genes follow the courses of wt and the mutant, in three replicates."""
    rng, arms = np.random.default_rng(0), ["wt", "mutant"][: len(courses)]
    profile = np.repeat(np.concatenate(courses), 3) + rng.normal(0, shared, 18 * len(arms))
    logs = rng.normal(8 + np.outer(LABELS == 0, profile), noise)
    times, conditions = np.tile(np.repeat(HOURS, 3), len(arms)), np.repeat(arms, 18)
    course = chronomix.TimeCourse(
        logs[:, kept], times[kept], conditions[kept], time_unit="h", **options
    )
    expression = chronomix.normalize(course, transform="center-rows")
    statistics = gene_statistics(study := Study.learn(expression))
    choice = GeneChoice(reference=reference, find_flat=False).checked(expression.samples)
    return GroupModel.of(study, build_profiles(expression, statistics, choice))


def described(*courses, **options):
    return describe_groups(model_of(*courses, **options), LABELS, 1, None, {})[0].text


@pytest.mark.parametrize(
    ("course", "words"),
    [
        (PULSE, "up 8-fold by 2 h, back by 12 h"),
        (PULSE + 7, "up 8-fold by 2 h, back by 12 h"),
        ([0, 3, 6, 4, 1.8, 1.8], "up 64-fold by 2 h, mostly back by 12 h"),
        ([0, -0.2, -0.5, -1.9, -2, -2], "down 3.7-fold by 4 h"),
        ([0, 1, 0.5, 0, -1, -2], "up 2-fold by 1 h, then down 4-fold by 24 h"),
        ([0] * 6, "no clear course"),
    ],
)
def test_a_planted_shape_gets_its_size_and_its_times(course, words):
    assert described(course) == words


@pytest.mark.parametrize(
    ("mutant", "words"),
    [
        (PULSE * 0.05, " in wt; unchanged in mutant"),
        (PULSE / 3, " in wt; only 2-fold in mutant"),
        (PULSE * -2 / 3, " in wt; down 4-fold by 2 h, back by 12 h in mutant"),
        (PULSE * 0.95, ", in both conditions"),
        (PULSE * 0.95 + 2, ", in both conditions; 3.8-fold higher in mutant than in wt throughout"),
    ],
)
def test_another_condition_is_set_against_the_strongest(mutant, words):
    assert described(PULSE, mutant) == "up 8-fold by 2 h, back by 12 h" + words


def test_a_constant_difference_is_said_so_also_against_a_reference():
    words = "4-fold lower in mutant than in wt throughout"
    assert described(PULSE / 9, PULSE / 9 - 2) == words
    assert described(PULSE, PULSE - 2, reference="wt") == words


def test_a_control_that_falls_from_the_shared_start_is_not_unchanged():
    fall, kept = np.array([0, 1, 1, 1, 1, 1]), np.r_[:18, 21:36]
    words = described(-6 * fall, -2 * fall, kept=kept, shared_start=True)
    assert words == "down 64-fold by 1 h in wt; only 4-fold in mutant"


def test_nothing_is_said_of_the_course_of_a_condition_with_one_time():
    assert (
        described(PULSE, 0 * PULSE, kept=np.r_[:18, 35]) == "up 8-fold by 2 h, back by 12 h in wt"
    )


def test_noise_that_the_genes_share_takes_back_unchanged():
    assert described(PULSE, 0 * PULSE, shared=0.5).endswith("; weaker or unchanged in mutant")


def test_an_interval_is_that_of_a_linear_model_of_the_mean_where_genes_share_all_their_noise():
    model = model_of(PULSE, noise=1e-6, shared=0.3)
    course = model.course(np.arange(40))
    found = course.estimate(course.level("wt")[2:3] - course.level("wt")[:1])
    by_time = model.expression.values[:40].mean().to_numpy().reshape(6, 3)
    error = np.sqrt(by_time.var(axis=1, ddof=1).mean() * 2 / 3)
    assert found.value == pytest.approx(by_time[2].mean() - by_time[0].mean())
    assert found.margin == pytest.approx(2.178813 * error, rel=1e-4)  # Student's t, 12 df.


def test_under_2_percent_of_the_claims_are_false_over_planted_truths_of_many_designs():
    studies = enumerate(2 * list(DESIGNS))
    # A claim must be true of its group, however rough the fit that made the group.
    rough = {"n_init": 1, "tol": 1e-2}
    judged = [each for seed, name in studies for each in judged_study(name, seed, 800, **rough)]
    assert len(judged) > 200
    assert len({claim.kind for claim, _ in judged}) >= 9
    assert np.mean([not is_true for _, is_true in judged]) < 0.02
