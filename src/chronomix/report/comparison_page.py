"""The page of two results side by side, and what it says."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chronomix.findings.comparison import SideBySide
from chronomix.findings.gene_names import other_names
from chronomix.findings.record import Findings
from chronomix.plot.files import write_finished
from chronomix.plot.matched_groups import common_axis, draw_matched
from chronomix.plot.style import pen
from chronomix.report import packing, panels
from chronomix.report.counts import Counted, collecting, count
from chronomix.report.page import data_address, write_page

FEWEST_GENES = 10


def comparison_findings(found: SideBySide) -> list[str]:
    genes, span, (a, b) = found.genes, found.span_name, found.names
    sizes = [len(side.assignments) for side in (found.a, found.b)]
    lags, has_lag = genes["lag"].dropna(), genes["lag"].notna()
    if genes.empty:
        said = ["The two have no ID in common, so groups are matched by their courses alone."]
    else:
        said = [
            f"{count(genes.index, f'In both {a} and {b}')} {found.a.course.row_kind}s are shared, "
            f"of {sizes[0]:,} in {a} and {sizes[1]:,} in {b}. {count(has_lag, _lagging(found))} of "
            "them respond in both in the same direction, and have a lag."
        ]
    if len(lags) >= FEWEST_GENES:
        low, middle, high = np.quantile(lags, [0.25, 0.5, 0.75])
        if low > 0 or high < 0:
            most = np.sign(genes["lag"]) == np.sign(middle)
            way = "later" if middle > 0 else "earlier"
            title = f"{way.capitalize()} in {b} than in {a}, by the estimate"
            share = count(most, title, words=f"{most.sum() / len(lags):.0%}")
            said.append(f"Of those, {share} are {way} in {b}. The median lag is {span(middle)}.")
        else:
            said.append(f"Neither is clearly later: half are within {span(lags.abs().median())}.")
        later, earlier = (
            count(rows, f"{way} in {b} than in {a}, by the 95% interval")
            for way, rows in (("Later", genes["lag_low"] > 0), ("Earlier", genes["lag_high"] < 0))
        )
        said.append(f"By their 95% intervals, {later} are later in {b}, and {earlier} earlier.")
    for name, side in ((a, found.a), (b, found.b)):
        if found.time_unit and not side.course.time_unit:
            said.append(
                f"The times of {name} have no unit. They were taken to be in {found.time_unit}, "
                "since most of them are the other study's times too."
            )
    if found.groups.empty:
        said.append("No groups are matched, since one of the two has none.")
    return said


def _lagging(found: SideBySide) -> str:
    return f"With a lag of {found.names[1]} behind {found.names[0]}"


def write_comparison_page(found: SideBySide, folder: Path) -> None:
    picture = None
    if len(found.groups):
        paths = [folder / "figures" / f"compared_groups.{kind}" for kind in ("svg", "png")]
        paths[0].parent.mkdir()
        draw_matched(found, figure := Figure())
        write_finished(figure, paths, 150, trim=False)
        picture = data_address(paths[0])
    about = [
        f"{name}: {', '.join(Path(file).name for file in side.course.source)}"
        for name, side in zip(found.names, (found.a, found.b), strict=True)
        if side.course.source
    ]
    pairs = found.conditions.items()
    about += [f"{one} with {other}" for one, other in pairs if one != other or len(pairs) > 1]
    with collecting() as lists:
        findings, rows = comparison_findings(found), _group_rows(found)
    context = {
        "a": found.names[0],
        "b": found.names[1],
        "about": about,
        "sides": [{"name": name, "pen": pen(side)} for side, name in enumerate(found.names)],
        "noun": found.a.course.row_kind,
        "findings": findings,
        "picture": picture,
        "frame": panels.frame(common_axis(found)),
        "unit": _unit(found),
        "has_overlap": len(found.genes) > 0,
        "rows": rows,
    }
    write_page(folder, "comparison.html", context, partial(_index, found, lists))


def _unit(found: SideBySide) -> str:
    return "stages" if found.a.course.stages else found.time_unit or ""


def _group_rows(found: SideBySide) -> list[dict[str, Any]]:
    rows = found.groups.to_dict("records")
    for row in rows:
        row["a"], in_a = _group(found.a, row["group_a"])
        row["b"], in_b = _group(found.b, row["group_b"])
        title = f"In {row['group_a']} of {found.names[0]} and {row['group_b']} of {found.names[1]}"
        row["overlap"] = count(in_a[found.rows[0]] & in_b[found.rows[1]], title)
    return rows


def _group(result: Findings, group: str) -> tuple[str, np.ndarray]:
    """A group with its name, and which rows it has."""
    kind, number = group.split()
    name = result.name_of(kind, int(number))

    return f"{group} ({name})" if name else group, result.members(kind, int(number))


def _index(found: SideBySide, lists: list[Counted], most_bytes: int) -> str:
    """What comparison.js reads."""
    genes, unit, axis = found.genes, _unit(found), common_axis(found)
    ids, symbols = (genes[name].astype(str).to_numpy(dtype=object) for name in ("gene", "symbol"))
    of_a, of_b = other_names(found.a), other_names(found.b)
    in_b = found.b.assignments["gene"].astype(str).tolist()
    others = [
        [name for name in dict.fromkeys([in_b[j], *of_a[i], *of_b[j]]) if name not in own]
        for i, j, *own in zip(*found.rows, ids, symbols, strict=True)
    ]
    labels = {"lag": f"Lag ({unit})" if unit else "Lag", "lag_low": "95% from", "lag_high": "to"}
    labels |= {"correlation": "r", "unshifted_correlation": "r, unshifted"}
    has_lag = genes["lag"].notna().to_numpy()
    is_log2 = found.a.expression.is_log2_scale and found.b.expression.is_log2_scale
    index: dict[str, Any] = {
        "noun": found.a.course.row_kind,
        "absent": "Not in both studies",
        **packing.pack_names(ids, symbols, others, most_bytes // 5),
        "columns": [
            packing.pack_column(genes[name].astype(float), label=text, largestFirst="corr" in name)
            for name, text in labels.items()
        ],
        "lists": [
            {"title": title, "rows": packing.pack_rows(rows, len(ids))} for title, rows, _ in lists
        ],
        "firstList": {
            "title": _lagging(found) if has_lag.any() else "In both studies",
            "rows": packing.pack_bits(has_lag | (not has_lag.any())),
        },
        "pairs": list(found.conditions),
        "unit": f" {unit}".rstrip(),
        "labels": {"change": "Change" + " (log2)" * is_log2, "share": "Share of the greatest"},
    }
    width = sum(len(each.times) for pair in found.gene_courses for each in pair)
    held = max(most_bytes - packing.size_of(index) - 8 * width - 1000, 0) * 3 // 4 // (width + 16)
    index["sides"] = [
        {
            "name": name,
            **pen(side)._asdict(),
            "x": [panels.across(axis, each.times).tolist() for each in courses],
            "profiles": packing.pack_profiles(np.hstack([each.means[:held] for each in courses])),
        }
        for side, (name, *courses) in enumerate(zip(found.names, *found.gene_courses, strict=True))
    ]
    return packing.as_json(index)
