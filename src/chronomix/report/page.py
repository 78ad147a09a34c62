"""report.html: one page that works offline, and the figures/ beside it."""

import base64
import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from markupsafe import Markup

from chronomix.annotation.enrichment import FALSE_DISCOVERY_RATE, Enrichment, top_terms
from chronomix.plot.findings import Findings
from chronomix.mixture.summaries.stability import STABLE_FROM
from chronomix.plot.evidence import variance_shares
from chronomix.plot.figures import write_figures
from chronomix.plot.view import View
from chronomix.report import gene_index
from chronomix.report import panels
from chronomix.report.wording import methods as sentences
from chronomix.version import __version__

_TERMS_PER_GROUP = {"cluster": 5, "module": 3}
# The genes' values take what the rest of the page leaves of this.
MOST_BYTES = 14_500_000
_INDEX = "<!--gene_index-->"
_EMBEDDED = ("heatmap", "phases", "rhythms", "samples", "selection", "variance", "diagnostics")


def write_report(result: Findings, folder: Path, n_jobs: int | None = None) -> None:
    """Write report.html and figures/ into `folder`."""
    view = View(result)
    write_figures(view, folder / "figures", n_jobs)
    summary, enrichment = result.summary, None
    if result.enrichment is not None:
        notes, source = (summary["enrichment"][key] for key in ("notes", "gene_sets"))
        enrichment = Enrichment(result.enrichment, tuple(notes), source, result.module_enrichment)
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
            module_rows=panels.module_rows(view),
            flagged=result.sample_quality.query("flagged").to_dict("records"),
            warnings=[text for text in summary["warnings"] if text != result.quality.warning()],
            ignoring=result.quality.ignoring(),
            value_label=view.value_label,
            change_label=view.change_label,
            by_phase=result.recipe.selection == "rhythm",
        )
    )
    room = MOST_BYTES - len(page.encode(errors="replace"))
    page = page.replace(_INDEX, gene_index.gene_index(view, room))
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
    pooling = view.result.course.pooling
    cautions = [" ".join(pooling.cautions)] if pooling and pooling.cautions else []
    return {
        "pooling": pooling,
        "headline": sentences.headline(view),
        "design": sentences.design(view),
        "frame": panels.frame(view),
        "findings": [*view.result.summary["findings"], *cautions],
        "panels": panels.panels(view),
        "modules": panels.module_panels(view),
        "named": lambda text: Markup(view.named(text)),
        "series": view.series,
        "has_shared_effect": view.has_shared_effect,
        "has_band": view.curves.error is not None,
        "has_replicates": view.values.shape[1] > len(view.layout.cell_conditions),
        "is_thinned": sum(map(len, view.drawn)) < sum(map(len, view.members)),
        "stable_from": STABLE_FROM,
    }


def _enrichment_slots(enrichment: Enrichment | None, n_clusters: int) -> dict[str, str]:
    """The parts of the page that `chronomix enrich` can replace, each between its markers."""
    terms: dict[str, dict[int, list]] = {
        "cluster": {cluster: [] for cluster in range(1, n_clusters + 1)},
        "module": {},
    }
    tables = {"cluster": enrichment.table, "module": enrichment.modules} if enrichment else {}
    for kind, table in tables.items():
        if table is not None:
            for row in top_terms(table, _TERMS_PER_GROUP[kind]).itertuples():
                terms[kind].setdefault(getattr(row, kind), []).append(row)
    macros: Any = _templates().get_template("enrichment.html").module
    parts = {
        "enrichment_section": macros.section(enrichment, terms, FALSE_DISCOVERY_RATE),
        "enrichment_methods": macros.methods(enrichment),
    }
    return {name: f"<!--{name}-->{html}<!--/{name}-->" for name, html in parts.items()}


def _embedded(folder: Path) -> dict[str, str]:
    """The figures as data addresses. The page draws the clusters and modules itself."""
    paths = {name: folder / f"{name}.svg" for name in _EMBEDDED}
    return {
        name: "data:image/svg+xml;base64," + base64.b64encode(path.read_bytes()).decode()
        for name, path in paths.items()
        if path.exists()
    }


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("chronomix.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["named"] = pass_context(lambda context, text: context["named"](text))
    return templates
