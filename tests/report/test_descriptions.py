import numpy as np
import pytest

from chronomix import TimeCourse
from chronomix.data.samples import samples_of
from chronomix.report.wording.descriptions import describe_profile

HOURS = [0, 1, 2, 4, 12, 24]
PULSE = np.array([0, 1.5, 3, 2, 0.3, 0])


def described(*courses, **options):
    profile = np.concatenate(courses).astype(float)
    arms = np.repeat(["wt", "mutant"][: len(courses)], 6)
    course = TimeCourse(profile[None], HOURS * len(courses), arms, time_unit="h")
    return describe_profile(profile, samples_of(course, np.arange(len(profile)), ()), **options)


@pytest.mark.parametrize(
    ("course", "words"),
    [
        (PULSE, "up 8-fold by 2 h, back by 12 h"),
        (PULSE + 7, "up 8-fold by 2 h, back by 12 h"),
        ([0, -0.2, -0.5, -1.9, -2, -2], "down 4-fold by 4 h"),
        ([0, 1, 0.5, 0, -1, -2], "up 2-fold by 1 h, then down 4-fold by 24 h"),
        ([0] * 6, "no change"),
    ],
)
def test_a_planted_shape_gets_its_size_and_its_times(course, words):
    assert described(course) == words


@pytest.mark.parametrize(
    ("mutant", "words"),
    [
        (PULSE * 0.05, " in wt; absent in mutant"),
        (PULSE * 0.5, " in wt; weaker in mutant"),
        (PULSE * -0.8, " in wt; opposite in mutant"),
        (PULSE * -0.35, " in wt; opposite in mutant"),
        (PULSE * 0.95, ", in both conditions"),
        (PULSE + 2, " in wt; 4-fold higher in mutant"),
    ],
)
def test_another_condition_is_set_against_the_strongest(mutant, words):
    assert described(PULSE, mutant) == "up 8-fold by 2 h, back by 12 h" + words


def test_a_steady_difference_and_a_difference_from_a_reference_are_said_so():
    assert described(PULSE / 9, PULSE / 10 - 2) == "4-fold lower in mutant than in wt throughout"
    assert described([1] * 6, signed=True, reference="mock") == "up 2-fold by 0 h, against mock"


def test_a_fall_that_another_condition_lacks_leaves_that_unchanged_and_not_absent():
    assert described(-PULSE, 0 * PULSE).endswith("in wt; unchanged in mutant")
