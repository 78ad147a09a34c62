"""Two results side by side."""

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix import InputError
from chronomix.cli.main import main
from chronomix.report.comparison_page import comparison_findings

from support import only_figures

HOURS = np.array([0, 1, 2, 3, 4, 6, 8, 12.0])


def rise(t):
    return np.tanh(t - 3)


def study(hours=HOURS, lag=0.0, unit="h", ids="g{}", arms=None, start=0, shape=rise, **options):
    """Forty genes rise at 3 h, forty fall at 5 h, and 220 stay."""
    t = np.tile(np.repeat(hours, 2), len(arms or "a"))
    logs = np.random.default_rng(int(10 * lag)).normal(8, 0.1, (300, len(t)))
    logs[:40] += shape(t - lag)
    logs[40:80] -= np.tanh(t - lag - 5)
    return chronomix.cluster(
        pd.DataFrame(logs).rename(index=ids.format, columns="s{}".format),
        2,
        times=[f"{time:g}{unit}" for time in (t + start) * (60 if unit == "min" else 1)],
        conditions=arms and np.repeat(arms, 2 * len(hours)),
        modules=0,
        n_init=1,
        **options,
    )


@pytest.fixture(scope="module")
def first():
    return study()


def test_a_lag_is_found_across_units_and_times(first):
    later = study(np.array([0, 1.5, 3, 4.5, 6, 7.5, 9, 14]), 1.5, "min", "G{}")
    found = chronomix.compare(first, later)
    assert found.genes["gene"].tolist() == first.assignments["gene"].tolist()
    assert found.genes["lag"][:80].median() == pytest.approx(1.5, abs=0.15)
    assert found.genes["correlation"][:80].min() > 0.97
    assert found.genes["lag"][80:].notna().sum() <= 2
    assert found.groups["overlap"].tolist() == [40, 40]
    assert found.groups["lag"].tolist() == pytest.approx([1.5, 1.5], abs=0.2)
    assert np.mean((found.genes["lag_low"][:80] < 1.5) & (found.genes["lag_high"][:80] > 1.5)) > 0.9
    assert (found.genes["lag_low"][:80] > 0).all()
    back = chronomix.compare(later, first)
    assert back.groups["lag"].tolist() == pytest.approx([-90, -90], abs=12)


def test_a_lasting_rise_lags_a_pulse_and_a_dip_has_no_lag():
    def pulse(t):
        return 2 * np.exp(-0.5 * ((t - 3) / 1.1) ** 2)

    quick = study(shape=pulse)
    # The pulse is half-way at 1.7 h, and the rise at 4 h.
    lags = chronomix.compare(quick, study(lag=1)).genes["lag"][:40]
    assert lags.notna().all() and lags.median() == pytest.approx(2.3, abs=0.3)
    opposite = chronomix.compare(quick, study(lag=2, shape=lambda t: -pulse(t)))
    assert opposite.genes["lag"][:40].isna().all()


def test_a_group_with_no_time_is_left_out_of_the_pairs(first):
    sheet = pd.DataFrame({"sample": [f"s{i}" for i in range(19)], "time": "", "group": "healthy"})
    sheet.loc[:15, "time"], sheet.loc[:15, "group"] = [f"{t:g}h" for t in HOURS.repeat(2)], "ill"
    logs = np.random.default_rng(1).normal(8, 0.1, (300, 19))
    logs[:40] += rise(np.append(HOURS.repeat(2), [0, 0, 0]) - 1)
    table = pd.DataFrame(logs, first.assignments["gene"], sheet["sample"])
    patients = chronomix.cluster(table, 1, samples=sheet, condition_column="group", modules=0)
    assert chronomix.compare(patients, patients).conditions == {"ill": "ill"}
    found = chronomix.compare(first, patients)
    assert found.genes["lag"][:40].median() == pytest.approx(1, abs=0.2)


def test_the_lag_of_a_rhythm_is_that_of_its_peaks():
    options = {"shape": lambda t: np.cos(2 * np.pi * t / 24), "period": 24}
    one, other = (study(np.arange(0.0, 48, 4), lag, **options) for lag in (0, 5))
    found = chronomix.compare(one, other).genes[:40]
    assert found["lag"].median() == pytest.approx(5, abs=0.1)
    assert np.mean((found["lag_low"] < 5) & (found["lag_high"] > 5)) >= 0.9
    assert (found["lag_high"] - found["lag_low"]).max() < 1.5


def test_times_with_no_unit_take_that_of_the_same_schedule_and_are_otherwise_a_question(first):
    said = comparison_findings(chronomix.compare(study(unit="", lag=1), first))
    assert " h." in said[1] and "The times of A have no unit" in said[-1]
    bare = study(np.array([0, 1.5, 3, 4.5, 7.5, 9, 14]), 1, unit="")
    with pytest.raises(chronomix.Question, match="times of B have no unit") as asked:
        chronomix.compare(first, bare)
    found = chronomix.compare(first, bare, **asked.value.choices[0])
    assert found.genes["lag"][:80].median() == pytest.approx(1, abs=0.2)


def test_with_no_shared_ids_the_courses_alone_are_matched(first, tmp_path, capsys):
    with only_figures():
        first.save(tmp_path / "a")
        study(lag=1, ids="<b>m{}").save(tmp_path / "b")
    with pytest.raises(SystemExit) as stop:
        main(["compare", *(str(tmp_path / name) for name in "ab"), "-o", str(tmp_path / "c")])
    assert not stop.value.code
    assert "no ID in common" in capsys.readouterr().out
    groups = pd.read_csv(tmp_path / "c/compared_groups.tsv", sep="\t")
    assert groups["overlap"].isna().all()
    assert groups["lag"].tolist() == pytest.approx([1, 1], abs=0.2)
    assert "data:image/svg" in (tmp_path / "c/report.html").read_text()


def test_what_cant_be_paired_is_refused_with_a_remedy(first):
    with pytest.raises(InputError, match=r"overlap too little \(0 h to 12 h; 20 h to 32 h\)"):
        chronomix.compare(first, study(start=20))
    arms = study(lag=1, arms=["WT", "KO"])
    with pytest.raises(InputError, match=r"B has WT, KO\. Say which go together"):
        chronomix.compare(first, arms)
    with pytest.raises(InputError, match="must pair conditions of A"):
        chronomix.compare(first, arms, conditions="all=ko")
    assert chronomix.compare(first, arms, conditions={"all": "KO"}).conditions == {"all": "KO"}
    with pytest.raises(InputError, match="Give a Result"):
        chronomix.compare(first, first.assignments)
