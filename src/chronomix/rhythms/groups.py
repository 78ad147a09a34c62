"""Which clusters and modules are rhythmic, in which condition, and when they peak."""

import numpy as np
import pandas as pd

from chronomix.genes.study import Study
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.transforms import center_rows, mean_profile
from chronomix.rhythms.gene_test import learn_rhythm_test
from chronomix.rhythms.genes import RhythmTests, rhythm_p_values
from chronomix.rhythms.group_waves import fit_group_wave
from chronomix.rhythms.modelled import ModelledRows
from chronomix.rhythms.series import series_by_arm

LEVEL = 0.05
ESTIMATES = ("period", "peak_time", "amplitude")
COLUMNS = [
    *("group", "number", "condition", "rhythmic", "rhythmic_share", "q_value"),
    *(name + ending for name in ESTIMATES for ending in ("", "_low", "_high")),
    "half_life",
]


def rhythm_table(
    study: Study,
    rhythm: RhythmTests | None,
    genes_table: pd.DataFrame,
    groups: dict[str, np.ndarray],
) -> pd.DataFrame | None:
    """rhythms.tsv; None with no period. groups: each row's label from 0, for each kind of group.

    A group is rhythmic if its mean profile is, and most of its genes are by themselves. The mean
    alone would also pass for a few rhythmic genes among many that only add noise.
    """
    members = {
        (kind, label + 1): np.flatnonzero(labels == label)
        for kind, labels in groups.items()
        for label in np.unique(labels[labels >= 0])
    }
    if rhythm is None or not members:
        return None
    samples, values = study.expression.samples, rhythm.values(study.expression)
    profiles = np.array([mean_profile(center_rows(values[m])) for m in members.values()])
    if rhythm.is_modelled:
        modelled = ModelledRows.of_means(study, profiles)
        conditions, model = modelled.series, modelled.wave_tests(rhythm.period)
    else:
        conditions, model = series_by_arm(profiles, samples), None
    rows = []
    for arm, series in zip(samples.arms, conditions, strict=True):
        q, margins = np.full(len(series), np.nan), np.zeros(len(series))
        if (test := learn_rhythm_test(series, rhythm.period, even=True)) is not None:
            q = q_values(rhythm_p_values(test, series, model, arm))
            margins = margins if model is None else model.margins(arm)
        p_genes = genes_table[samples.column_name("p_rhythm", arm)].to_numpy()
        for index, ((kind, number), genes) in enumerate(members.items()):
            share = np.mean(p_genes[genes] < LEVEL)
            row = {"group": kind, "number": number, "condition": arm, "rhythmic_share": share}
            row |= {"q_value": q[index], "rhythmic": bool(q[index] < LEVEL and share > 0.5)}
            if row["rhythmic"]:
                profile = series[index : index + 1]
                wave = fit_group_wave(profile, rhythm.period, free=rhythm.found is not None)
                wave = wave.widened(margins[index])
                for name in ESTIMATES:
                    keys = name, f"{name}_low", f"{name}_high"
                    row |= dict(zip(keys, getattr(wave, name), strict=True))
                row["half_life"] = wave.half_life if np.isfinite(wave.half_life) else np.nan
            rows.append(row)
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.sort_values(["group", "number"], kind="stable", ignore_index=True)
