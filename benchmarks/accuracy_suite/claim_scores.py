"""How many of the claims behind the groups' descriptions are false, where the truth is planted."""

import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "tests"))

from planted_claims import DESIGNS, judged_study


def claims(plan) -> dict[str, dict[str, str]]:
    """Claims in the descriptions of clusters and modules, on planted courses"""
    by_design, by_kind = {}, {}
    for design in DESIGNS:
        for seed in range(plan.seeds):
            for claim, is_true in judged_study(design, seed, n_genes=2000):
                by_design.setdefault(design, Counter())[is_true] += 1
                by_kind.setdefault(f"“{claim.kind}”", Counter())[is_true] += 1
    rows = by_design | dict(sorted(by_kind.items())) | {"all": sum(by_design.values(), Counter())}
    return {
        name: {"claims": str(tally.total()), "false": f"{tally[False] / tally.total():.1%}"}
        for name, tally in rows.items()
    }
