"""report.html: one page that works offline, and the figures/ beside it."""

import base64
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from markupsafe import Markup, escape

from chronomix.findings.record import Findings
from chronomix.messages import for_caller
from chronomix.plot.cluster_view import ClusterView, view_of
from chronomix.plot.figures import OF_QUESTIONS, writing_figures
from chronomix.plot.view import View
from chronomix.quality.advice import FLAGGED
from chronomix.report import counts, gene_index, panels, sections, terms
from chronomix.report.packing import MOST_BYTES
from chronomix.report.wording import methods
from chronomix.report.wording.annotations import activity_findings, annotation_methods
from chronomix.report.wording.story import Line, story
from chronomix.version import __version__

_INDEX = "<!--index-->"
_EMBEDDED: tuple[str, ...] = (
    "heatmap",
    "phases",
    "rhythms",
    "samples",
    "selection",
    "variance",
    "variance_shares",
    "diagnostics",
)
_EMBEDDED += ("pathways", "regulators", "timeline", "heatmap_by_time", "outcomes")


def write_report(result: Findings, folder: Path, earlier: Path | None = None) -> None:
    """Write report.html and figures/ into `folder`.

    earlier: the same result's folder from before some questions, whose other figures still hold.
    """
    view = view_of(result)
    kept = {path.stem: path for path in earlier.glob("figures/*.svg")} if earlier else {}
    with writing_figures(view, folder / "figures", _EMBEDDED, kept.keys() - OF_QUESTIONS):
        drawn = {path.stem: path for path in folder.glob("figures/*.svg")}
        _write_sections(view, folder, _embedded(kept | drawn))


def _write_sections(view: View, folder: Path, figures: dict[str, str]) -> None:
    with counts.collecting() as lists:
        common = _common(view) | {"figures": figures}
        parts = {}
        for name, section in sections.SECTIONS.items():
            is_shown = isinstance(view, ClusterView) or not section.needs_clusters
            if is_shown and (own := section.context(view)) is not None:
                parts[name] = Markup(rendered(f"sections/{name}.html", common | own))
    common |= {
        "sections": parts.values(),
        "titles": {name: sections.SECTIONS[name].title for name in parts},
    }
    write_page(folder, "report.html", common, partial(gene_index.gene_index, view, lists))


def write_page(
    folder: Path, template: str, context: dict[str, Any], index_within: Callable[[int], str]
) -> None:
    """Write report.html, with the scripts' index in the bytes that the rest of it leaves."""
    context = context | {"blank_panel": panels.blank_panel(), "index": Markup(_INDEX)}
    before, after = counts.linked(rendered(template, context)).split(_INDEX)
    room = MOST_BYTES - len((before + after).encode(errors="replace"))
    page = before + index_within(room) + after
    (folder / "report.html").write_bytes(page.encode(errors="replace"))


def summary_html(result: Findings) -> str:
    """The head of the report, for a notebook: no scripts, and no styles that reach outside it."""
    view = view_of(result)
    clusters = sections.clusters(view) if isinstance(view, ClusterView) else {"panels": []}
    return rendered("notebook.html", _common(view) | clusters)


def enrichment_parts(result: Findings) -> dict[str, str]:
    """The page's section on the gene sets, and their part of the methods."""
    own = terms.enrichment(result)
    macros: Any = _templates().get_template("terms.html").module
    section = macros.section(own["enrichment"], own["top_terms"], own["rate"])
    return {"section": section, "methods": escape(f" {annotation_methods(result)}")}


def _common(view: View) -> dict[str, Any]:
    result, pooling = view.result, view.result.course.pooling
    cautions = [" ".join(pooling.cautions)] if pooling and pooling.cautions else []
    return {
        "version": __version__,
        "source": ", ".join(Path(name).name for name in result.course.source),
        "summary": result.summary,
        "headline": methods.headline(view),
        "design": methods.design(view),
        "findings": [*story(result), *(Line("Caution", for_caller(text)) for text in cautions)],
        "activities": activity_findings(result),
        "flagged": result.sample_quality.query("flagged").to_dict("records"),
        "warnings": [text for text in result.summary["warnings"] if not text.startswith(FLAGGED)],
        "frame": panels.frame(view.axis),
        "modules": panels.module_panels(view),
        "named": lambda text: Markup(view.named(text)),
        "cut_off": result.cut_off,
        "series": view.series,
        "has_replicates": result.prepared.samples.has_replicates,
        "value_label": view.value_label,
        "change_label": view.change_label,
    }


def rendered(template: str, context: dict[str, Any]) -> str:
    return _templates().get_template(template).render(context)


def _embedded(paths: dict[str, Path]) -> dict[str, str]:
    """The figures as data addresses. The page draws the clusters and modules itself."""
    return {name: data_address(paths[name]) for name in _EMBEDDED if name in paths}


def data_address(picture: Path) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(picture.read_bytes()).decode()


def _with_module_links(text: str) -> Markup:
    html = str(escape(text))
    return Markup(re.sub(r"\b[Mm]odule ([0-9]+)", r'<a href="#module-\1">\g<0></a>', html))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("chronomix.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"plain": counts.plain, "with_module_links": _with_module_links}
    templates.filters["named"] = pass_context(lambda context, text: context["named"](text))
    # With the context, or Jinja would settle the wording once, when it compiles the template.
    templates.filters["for_caller"] = pass_context(lambda _context, text: for_caller(text))
    return templates
