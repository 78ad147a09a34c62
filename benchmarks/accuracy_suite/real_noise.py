"""Gene tests and contrasts, of changes that are planted on the noise of real studies.

tools/thinning.py in CHRONOMIX_SHARED makes the tables, and tools/peers.R tests them.
"""

import runpy
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import chronomix
from chronomix.numerics.false_discoveries import q_values

from .datasets import DATA
from .r_peers import contrasts_by, has_package

TOOLS = DATA.parent / "tools"
SEEDS, LEVEL, FEW_READS = 10, 0.05, 30
# Its libraries are dealt out as they are, and their noise is strongly correlated.
CORRELATED = "arabidopsis_control"
PEERS = {
    "voom": ("limma-voom, a spline", "edgeR"),
    "edger": ("edgeR QL, a spline", "edgeR"),
    "voom_factor": ("limma-voom, time as a factor", "edgeR"),
    "deseq2": ("DESeq2 LRT, a spline", "DESeq2"),
}


def real_noise(plan) -> dict[str, dict[str, str]]:
    """Planted on real noise: the true calls at q < 0.05, and the false share of all calls"""
    rows = []
    for study, (counts, sheet, truth) in _tables():
        found = {"chronomix": chronomix.differential_expression(_normalized(counts, sheet))}
        for method, p in (found | _peers(counts, sheet, truth)).items():
            row = {"method": method, "correlated": study == CORRELATED}
            for test in ("time", "interaction"):
                called, real = q_values(p[f"p_{test}"].to_numpy()) < LEVEL, truth[test].to_numpy()
                row |= {test: np.sum(called & real), f"{test}, false": _false(called, real)}
                row[f"{test}, few"] = np.sum(called & real & (truth["mean"] < FEW_READS))
            rows.append(row)
    runs = pd.DataFrame(rows).groupby(["correlated", "method"], sort=False)
    means, worst, table = runs.mean(), runs.max().loc[True], {}
    for method, row in means.loc[False].iterrows():
        other = means.loc[True, method]
        table[method] = {
            "time": _calls(row, "time"),
            "interaction": _calls(row, "interaction"),
            f"under {FEW_READS} reads": f"{row['time, few']:.0f} and {row['interaction, few']:.0f}",
            "correlated: time": _calls(other, "time"),
            "interaction, too": _calls(other, "interaction"),
            "worst run": f"{worst.loc[method].filter(like='false').max():.0%}",
        }
    return table


def null_interactions(plan) -> dict[str, dict[str, str]]:
    """Planted on real noise: the share of genes with no interaction that have p < 0.05"""
    parts = []
    for _, (counts, sheet, truth) in _tables():
        p = chronomix.differential_expression(_normalized(counts, sheet))["p_interaction"]
        parts.append(truth.assign(small=p.to_numpy() < LEVEL).query("not interaction"))
    genes = pd.concat(parts)
    bands = pd.cut(genes["mean"], [0, 10, 30, 100, 1000, np.inf], precision=0)
    shares = genes.groupby([genes["time"], bands], observed=True)["small"].mean()
    names = {False: "no change", True: "the same change in both"}
    return {
        names[changes]: {
            f"from {b.left:,.0f} reads": f"{share:.1%}" for b, share in shares[changes].items()
        }
        for changes in names
    }


def real_noise_contrasts(plan) -> dict[str, dict[str, str]]:
    """Planted on real noise: the true calls in all contrasts of a kind, and the false share"""
    rows = []
    for study, (counts, sheet, truth) in _tables():
        ours = chronomix.estimate_contrasts(_normalized(counts, sheet), reference="a")
        between = (ours["condition"] != ours["versus_condition"]).to_numpy()
        changes, only_b = (np.resize(truth[name], len(ours)) for name in ("time", "interaction"))
        in_own = changes & ~(only_b & (ours["condition"] == "a"))
        real = np.where(between, only_b & (ours["time"] > 0), in_own)
        found = {"chronomix": ours["q_value"].to_numpy()}
        if has_package("edgeR"):
            found["edgeR QL"] = contrasts_by("edgeR", counts, sheet, ours)["q"].to_numpy()
        for method, q in found.items():
            row = {"method": method, "correlated": study == CORRELATED}
            for kind, own in (("over time", ~between), ("between conditions", between)):
                called = own & (q < LEVEL)
                row |= {kind: np.sum(called & real), f"{kind}, false": _false(called, real)}
            rows.append(row)
    means = pd.DataFrame(rows).groupby(["correlated", "method"], sort=False).mean()
    return {
        method + ", correlated noise" * correlated: {
            kind: _calls(row, kind) for kind in ("over time", "between conditions")
        }
        for (correlated, method), row in means.iterrows()
    }


@cache
def _thinning() -> dict:
    return runpy.run_path(str(TOOLS / "thinning.py"))


@cache
def _tables() -> list[tuple[str, tuple[pd.DataFrame, ...]]]:
    studies, planted = _thinning()["STUDIES"], _thinning()["planted"]
    return [(study, planted(study, seed)) for study in studies for seed in range(SEEDS)]


def _normalized(counts: pd.DataFrame, sheet: pd.DataFrame) -> "chronomix.Expression":
    return chronomix.normalize(counts, samples=sheet)


def _peers(*tables: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if not (names := [name for name, (_, package) in PEERS.items() if has_package(package)]):
        return {}
    with TemporaryDirectory() as folder:
        _thinning()["write"](folder, *tables)
        command = ["Rscript", TOOLS / "peers.R", ",".join(names), folder]
        subprocess.run(command, capture_output=True, check=True)
        return {PEERS[n][0]: pd.read_csv(Path(folder, f"{n}.tsv"), sep="\t") for n in names}


def _false(called: np.ndarray, real: np.ndarray) -> float:
    return np.sum(called & ~real) / max(called.sum(), 1)


def _calls(row: pd.Series, name: str) -> str:
    return f"{row[name]:,.0f}, {row[f'{name}, false']:.1%}"
