"""report.html: one page that works offline, and the figures/ beside it."""

import base64
import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from chronomix.analysis.enrichment import FALSE_DISCOVERY_RATE, Enrichment, top_terms
from chronomix.analysis.findings import Findings
from chronomix.analysis.stability import STABLE_FROM
from chronomix.plot.evidence import variance_shares
from chronomix.plot.figures import CHARTS, write_figures
from chronomix.plot.view import View
from chronomix.report import gene_index, panels, sentences
from chronomix.version import __version__

_TERMS_PER_CLUSTER = 5


def write_report(result: Findings, folder: Path) -> None:
    """Write report.html and figures/ into `folder`."""
    view = View(result)
    write_figures(view, folder / "figures")
    summary, enrichment = result.summary, None
    if result.enrichment is not None:
        about = summary["enrichment"]
        enrichment = Enrichment(result.enrichment, tuple(about["notes"]), about["gene_sets"])
    page = (
        _templates()
        .get_template("report.html")
        .render(
            **_answer(view),
            version=__version__,
            source=", ".join(Path(name).name for name in result.course.source),
            summary=summary,
            model=result.model,
            figures=_embedded(folder / "figures"),
            variance_in_words=sentences.variance_in_words(view),
            variance_parts=list(variance_shares(view)),
            fit_facts=sentences.fit_facts(view),
            left_out=sentences.left_out(view),
            methods=sentences.methods(view),
            references=sentences.REFERENCES,
            slots=_enrichment_slots(enrichment, view.n_clusters),
            gene_index=gene_index.gene_index(view),
        )
    )
    (folder / "report.html").write_bytes(page.encode(errors="replace"))


def summary_html(result: Findings) -> str:
    """The head of the report, for a notebook: no scripts, and no styles that reach outside it."""
    return _templates().get_template("notebook.html").render(**_answer(View(result)))


def with_enrichment(page: str, enrichment: Enrichment) -> str:
    """An earlier report with its enrichment replaced. The rest would need the input table."""
    slots = _enrichment_slots(enrichment, page.count('<article class="panel"'))
    # A user's text can't forge these comments, since every "<" in it is escaped.
    pattern = re.compile(r"<!--(enrichment_\w+)-->.*?<!--/\1-->", re.DOTALL)
    return pattern.sub(lambda found: slots.get(found[1], found[0]), page)


def _answer(view: View) -> dict[str, Any]:
    return {
        "headline": sentences.headline(view),
        "design": sentences.design(view),
        "frame": panels.frame(view),
        "panels": panels.panels(view),
        "series": view.series,
        "has_shared_effect": view.has_shared_effect,
        "has_band": view.curves.error is not None,
        "has_replicates": view.values.shape[1] > len(view.layout.cell_conditions),
        "is_thinned": sum(map(len, view.drawn)) < sum(map(len, view.members)),
        "stable_from": STABLE_FROM,
    }


def _enrichment_slots(enrichment: Enrichment | None, n_clusters: int) -> dict[str, str]:
    """The parts of the page that `chronomix enrich` can replace, each between its markers."""
    terms: dict[int, list] = {cluster: [] for cluster in range(1, n_clusters + 1)}
    if enrichment is not None:
        for row in top_terms(enrichment.table, len(enrichment.table)).itertuples():
            terms.setdefault(row.cluster, []).append(row)
    macros: Any = _templates().get_template("enrichment.html").module
    parts = {
        "enrichment_section": macros.section(
            enrichment, terms, _TERMS_PER_CLUSTER, FALSE_DISCOVERY_RATE
        ),
        "enrichment_methods": macros.methods(enrichment),
    }
    return {name: f"<!--{name}-->{html}<!--/{name}-->" for name, html in parts.items()}


def _embedded(folder: Path) -> dict[str, str]:
    """The figures as data addresses. The page draws the clusters itself."""
    paths = {name: folder / f"{name}.svg" for name in CHARTS if name != "clusters"}
    return {
        name: "data:image/svg+xml;base64," + base64.b64encode(path.read_bytes()).decode()
        for name, path in paths.items()
        if path.exists()
    }


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("chronomix.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
