"""The report's title, its sentences on how well the clusters fit, and the methods paragraph."""

from typing import Any

import numpy as np

from chronomix.data.pooling import PSEUDOTIME
from chronomix.mixture.model.screen import CUT
from chronomix.modules.consensus import RESAMPLED_SHARE, RESAMPLES
from chronomix.plot.cluster_view import ClusterView
from chronomix.plot.evidence import sample_misfit, variance_shares
from chronomix.plot.time_axis import time_name
from chronomix.plot.view import View
from chronomix.report.wording.annotations import annotation_methods
from chronomix.report.wording.questions import question_methods
from chronomix.report.wording.references import cited
from chronomix.report.wording.story import title

_REASONS = {
    "flat": "No change across the samples beyond noise, so there is no pattern to cluster.",
    "low expression": "Too weak for its shape to be measured. It may still have tests.",
    "too few values": "Too many values are missing to tell the shape.",
    "fits no cluster": "The gene changes, but unlike any cluster.",
    "not selected": "Not in the list given, or short of the test or size of change asked for.",
    "too few selected": "Selected, but with too few others to form clusters.",
}
_OTHER_REASON = "Its own file marks it so."
_MEANS = {
    "spline": "a natural cubic spline in time",
    "polynomial": "a polynomial in time",
}
_PARTS = {
    "curve": "the cluster's own pattern",
    "shared": "departures that its genes share",
    "gene": "differences between its genes",
    "noise": "noise",
}
_SURE = 0.9


def headline(view: View) -> str:
    """The finding; or, where the genes have no tests or are new to the model, their grouping."""
    if not view.result.predicted and (finding := title(view.result)):
        return finding
    clustered, total = int(np.sum(view.labels >= 0)), len(view.labels)
    if view.result.model is None:
        return f"{view.count(total)} tested, and nothing clustered"
    share = view.count(total) if clustered == total else f"{clustered:,} of {view.count(total)}"
    verb = "assigned to" if view.result.predicted else "in"
    return f"{share} {verb} {_count(view.n_clusters, 'cluster')}"


def design(view: View) -> str:
    """Such as "36 samples at 6 times from 0 to 180 min in 2 conditions", as they were measured."""
    course, samples = view.result.course, view.result.expression.samples
    columns, conditions = _count(len(samples.names), "sample"), samples.arms
    if samples.times is None:
        return f"{columns} in {_count(len(conditions), 'condition')}"
    times = np.unique(samples.times)
    first, last = (course.stages[int(t)] if course.stages else time_name(t) for t in times[[0, -1]])
    text = (
        f"{len(times)} {'stages' if course.stages else 'times'} from {first} to {last}{view.unit}"
    )
    if course.time_unit == PSEUDOTIME:
        text = f"{len(times)} bins of pseudotime"
    if pooling := course.pooling:
        text = f"{pooling.n_cells:,} cells, pooled {'in' if pooling.bins else 'at'} {text}"
    elif len(times) < len(samples.names):
        text = f"{columns} at {text}"
    text += f" in {len(conditions)} conditions" * (len(conditions) > 1)
    reference = view.result.prepared.reference
    return text if reference is None else f"{text}, clustered as differences from {reference}"


def left_out(view: View) -> list[dict[str, Any]]:
    assignments = view.result.assignments[view.labels < 0]
    return [
        {
            "status": status,
            "count": count,
            "reason": view.named(_REASONS.get(status, _OTHER_REASON)),
        }
        for status, count in assignments["status"].value_counts().items()
    ]


def variance_in_words(view: ClusterView) -> str:
    shares = variance_shares(view).T.dot(view.model.weights_).items()
    parts = [
        f"{share:.0%} {'is ' * (i == 0)}{_PARTS[part]}" for i, (part, share) in enumerate(shares)
    ]
    return view.named(f"Of a typical gene's variation, {_listed(parts)}.")


def fit_facts(view: ClusterView) -> list[tuple[str, str]]:
    model, summary = view.model, view.result.summary
    facts = _assignment_facts(view) if np.any(view.labels >= 0) else []
    if agreement := summary.get("agreement"):
        text = "adjusted Rand index {adjusted_rand:.3f}, error rate {error_rate:.1%}"
        facts.append(("Agreement with the known classes", text.format(**agreement)))
    for test in model.harmonic_tests_:
        facts.append((f"Test of harmonic {test['harmonics']}", f"p = {test['p_value']:.2g}"))
    iterations = _count(model.n_iter_, "iteration")
    objective = f"{model.log_likelihood_:,.1f}".replace("-", "−")
    return [
        *facts,
        ("Converged", f"yes, in {iterations}" if model.converged_ else f"no, after {iterations}"),
        ("Log-likelihood", f"{objective}, with {model.fitted_.n_parameters:,} parameters"),
    ]


def _assignment_facts(view: ClusterView) -> list[tuple[str, str]]:
    facts = []
    if view.n_clusters > 1:
        labels, posteriors = view.labels[view.labels >= 0], view.posteriors[view.labels >= 0]
        sure = np.mean(posteriors.max(axis=1) >= _SURE)
        facts.append(
            (view.named(f"Genes at least {_SURE:.0%} sure of their cluster"), f"{sure:.0%}")
        )
        lent = np.array([posteriors[labels == k].sum(axis=0) for k in range(view.n_clusters)])
        sizes = lent.sum(axis=1)
        overlap = np.triu((lent + lent.T) / np.maximum(sizes + sizes[:, None], 1), k=1)
        first, second = np.unravel_index(overlap.argmax(), overlap.shape)
        if overlap.max() >= 0.01:
            text = f"{first + 1} and {second + 1}, which could swap {overlap.max():.0%} of their "
            text += view.named("genes")
            facts.append(("Clusters hardest to tell apart", text))
    misfit = sample_misfit(view)
    if (typical := np.nanmedian(misfit)) > 0:
        worst = int(np.nanargmax(misfit))
        text = f"{view.result.values.columns[worst]}, at {misfit[worst] / typical:.1f} times"
        facts.append(("Sample fitted worst", f"{text} the median residual"))
    return facts


def methods(view: View) -> tuple[list[str], list[str]]:
    """Return paragraphs on the genes, the groups and their annotation; and the references."""
    result = view.result
    of_genes = [
        f"Expression profiles of {view.count(len(view.labels))} ({design(view)}) were analysed "
        f"with chronomix {result.summary['version']}.",
        *result.summary.get("preparation", ()),
    ]
    of_groups = _group_sentences(view) if isinstance(view, ClusterView) else []
    paragraphs = [
        " ".join([view.named(" ".join(of_genes)), *question_methods(result)]),
        view.named(" ".join(of_groups)),
        annotation_methods(result),
    ]
    return cited([text for text in paragraphs if text])


def _group_sentences(view: ClusterView) -> list[str]:
    result, clustered = view.result, int(np.sum(view.labels >= 0))
    omitted = [f"{row['status']}: {row['count']:,}" for row in left_out(view)]
    task = "assigned to the earlier clusters of" if result.predicted else "clustered by"
    sentences = [
        f"Genes were {task} a mixture of linear mixed models.",
        _mean_sentence(view),
        _effects_sentence(view),
        *(() if result.predicted else _fitting_sentences(view)),
        "Each gene was assigned to its most probable cluster, which placed "
        f"{view.count(clustered)} in {_count(view.n_clusters, 'cluster')}"
        + (f" and left the rest unassigned ({'; '.join(omitted)})." if omitted else "."),
    ]
    if "stability" in result.clusters:
        sentences.append(
            "The stability of a cluster is its mean Jaccard similarity to the closest cluster in "
            f"{result.summary['options']['stability']} refits, each to a random two thirds of "
            "the genes."
        )
    if len(result.modules) and result.predicted:
        sentences.append("Genes were assigned to that fit's modules in the same way.")
    elif len(result.modules):
        sentences.append(
            "Modules came from a mixture with many small components and a shared effect for "
            f"each sample. They were the consensus of {RESAMPLES} fits to random "
            f"{RESAMPLED_SHARE:.0%} of the genes, and had to be denser than a Gaussian cloud."
        )
    if n_marked := int(result.modules["artefact"].sum()):
        sentences.append(
            f"Of the {len(result.modules)} modules, {n_marked} did not follow time or condition, "
            f"and {'was' if n_marked == 1 else 'were'} marked as artefacts."
        )
    return sentences


def _mean_sentence(view: ClusterView) -> str:
    model = view.model
    if model.mean_ == "design":
        return "Each cluster's mean was linear in a given design matrix."
    if model.mean_ == "free":
        times = ["time"] * view.layout.has_time_axis
        conditions = ["condition"] * (len(view.layout.condition_names) > 1)
        return f"Each cluster had a free mean for each {_listed(times + conditions) or 'sample'}."
    if model.periods_ is None or model.harmonics_ is None:
        mean = _MEANS[model.mean_]
    else:
        periods = [time_name(period, 6) for period in dict.fromkeys(model.periods_)]
        mean = f"a Fourier series with {_count(model.harmonics_, 'harmonic')} and "
        if view.curves.fitted.free_periods:
            mean += "a period estimated from the data"
        else:
            mean += f"{'periods' if periods[1:] else 'a period'} of {_listed(periods)}{view.unit}"
    return (
        f"Each cluster's mean was {mean}{', fitted for each condition' * (len(view.series) > 1)}."
    )


def _effects_sentence(view: ClusterView) -> str:
    model = view.model
    parts = variance_shares(view).columns
    gene = "an autocorrelated effect" if np.any(model.rho_) else "a random effect"
    terms = {
        "shared": "a random effect shared by the genes of a cluster",
        "gene": f"{gene} of each gene",
        "noise": "independent noise",
    }
    text = f"Departures from it were modelled as {_listed([terms[p] for p in terms if p in parts])}"
    if np.isfinite(freedom := model.fitted_.degrees_of_freedom):
        text += f", with Student t tails ({freedom:.3g} degrees of freedom)"
    if model.fitted_.model.pooling is not None and view.n_clusters > 1:
        text += ". The clusters shared these variances up to a factor"
    if model.fitted_.model.screen is not None:
        text += (
            f". Single values over {CUT:g} robust standard deviations from their gene's nearest "
            "typical profile were taken as missing"
        )
    return text + "."


def _fitting_sentences(view: ClusterView) -> list[str]:
    model = view.model
    name = f"model “{model.model}”" if isinstance(model.model, str) else "a custom model"
    algorithm = "variational EM" if model.method == "variational" else "the original EM algorithm"
    sentences = [f"Parameters were estimated by {algorithm} ({name}, seed {model.random_state})."]
    if len(model.selection_) > 1:
        tried = [row["n_clusters"] for row in model.selection_]
        sentences.append(f"Fits with {min(tried)} to {max(tried)} clusters were compared.")
        sentences.append(model.selection_reason_.split(". ")[0].removesuffix(".") + ".")
    shared = ", allowing for the shared effect" if view.has_shared_effect else ""
    intervals = f"The curves' 95% intervals came from generalised least squares{shared}."
    return sentences + [intervals] * (view.curves.error is not None)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
