"""An OBO file: the names of terms, and the wider terms that each is a kind or a part of."""

import io
import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from chronomix.annotation.gene_sets.record import GO_ROOTS, GeneSets, TermKind, kind_under
from chronomix.errors import InputError, failing_as
from chronomix.io.text.decoding import decode
from chronomix.io.text.files import File, is_path
from chronomix.messages import listing

# Other relations, such as "regulates", don't pass a gene on to the wider term.
RELATIONS = ("is_a", "part_of")
_TERM_ID = re.compile(r"\b[A-Za-z]+:\d+\b")
_REMEDY = "Give --ontology an OBO file, such as GO's go-basic.obo"


@dataclass(frozen=True, eq=False)
class Ontology:
    """current: the terms that each ID stands for: itself, its primary ID, or its replacements."""

    source: str
    names: dict[str, str]
    parents: dict[str, list[str]]
    current: dict[str, list[str]]

    @cached_property
    def ancestors(self) -> dict[str, frozenset[str]]:
        """Each term's wider terms, and itself."""
        found: dict[str, frozenset[str]] = {}
        for term in TopologicalSorter(self.parents).static_order():
            found[term] = frozenset([term]).union(*(found[p] for p in self.parents[term]))
        return found

    @cached_property
    def kinds(self) -> dict[str, TermKind]:
        below = Counter(wider for own in self.ancestors.values() for wider in own)
        return {
            term: TermKind(kind_under(own), below[term] - 1) for term, own in self.ancestors.items()
        }

    def propagate(self, sets: GeneSets) -> GeneSets:
        """Return the sets with names, and with each gene in all the wider terms too."""
        wider: dict[str, list[str]] = {}
        obsolete = unknown = 0
        for term in sets.members["term"].unique():
            text = f"{term} {sets.names.get(term, '')}"
            own = next((i for i in (term, *_TERM_ID.findall(text)) if i in self.current), None)
            if own is None:
                wider[term], unknown = [term], unknown + 1
                continue
            obsolete += not self.current[own]
            reached = frozenset().union(*(self.ancestors[now] for now in self.current[own]))
            wider[term] = sorted(reached.difference(GO_ROOTS))
        if unknown == len(wider):
            raise InputError(
                f"No term of {sets.source} ({listing(wider, 3)}) is in {self.source} "
                f"({listing(self.names, 3)}). Give gene sets with its IDs, or leave --ontology out."
            )
        members = sets.members.assign(term=sets.members["term"].map(wider)).explode("term")
        note = f"Terms were propagated through is_a and part_of in {self.source}"
        note += f"; {obsolete:,} obsolete terms with no replacement were left out" * bool(obsolete)
        note += f"; {unknown:,} that it lacks were taken as listed" * bool(unknown)
        other = sets.swapped
        has_same_terms = other is not None and other.members["term"].isin(wider).all()
        return replace(
            sets,
            members=members.dropna().drop_duplicates(ignore_index=True),
            names={**sets.names, **self.names},
            kinds={**sets.kinds, **self.kinds},
            propagation=note + ".",
            swapped=self.propagate(other) if other is not None and has_same_terms else None,
        )


def read_ontology(path: str | os.PathLike[str]) -> Ontology:
    if not is_path(path):
        raise InputError(f"ontology= must be a path, not a {type(path).__name__}.")
    name = Path(path).name
    return parse_ontology(decode(File(path).data, name), name)


def parse_ontology(text: str, name: str) -> Ontology:
    from obonet import read_obo

    # obonet needs a blank line before each stanza and none within; and logs if there is no name.
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if "[Term]" not in lines:
        raise InputError(f"{name} has no [Term] in it. {_REMEDY}.")
    stanzas = "\n".join(["ontology: given", *lines[lines.index("[Term]") :]]).replace(
        "\n[", "\n\n["
    )
    with failing_as(f"{name} is damaged", _REMEDY):
        graph = read_obo(io.StringIO(stanzas), ignore_obsolete=False)
    terms = dict(graph.nodes(data=True))
    live = {term for term, tags in terms.items() if tags and tags.get("is_obsolete") != "true"}
    parents = {
        term: [
            p for _, p, kind in graph.out_edges(term, keys=True) if kind in RELATIONS and p in live
        ]
        for term in sorted(live)
    }
    names = {term: terms[term].get("name", term) for term in parents}
    ontology = Ontology(name, names, parents, _current_terms(terms, live))
    try:
        ontology.ancestors  # noqa: B018
    except CycleError as error:
        cause = f"In {name}, terms are parts of themselves: {listing(error.args[1])}"
        raise InputError(f"{cause}. {_REMEDY}.") from None
    return ontology


def _current_terms(terms: dict[str, dict], live: set[str]) -> dict[str, list[str]]:
    following = {term: tags.get("replaced_by", []) for term, tags in terms.items() if tags}
    following |= {alt: [term] for term, tags in terms.items() for alt in tags.get("alt_id", [])}

    def resolved(term: str, seen: frozenset[str]) -> list[str]:
        if term in live:
            return [term]
        steps = (step for step in following.get(term, []) if step not in seen)
        return [now for step in steps for now in resolved(step, seen | {step})]

    return {term: resolved(term, frozenset()) for term in following}
