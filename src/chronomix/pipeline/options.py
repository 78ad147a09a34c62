"""The options of `cluster`, as the records that its steps are given. Its docstring explains them.

Those of reading are the keywords of `read`, those of the values are `ValueOptions`, and those of
the mixture are the parameters of `TimeCourseMixture`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from chronomix.errors import InputError


@dataclass(frozen=True)
class GeneOptions:
    """What is asked of each gene, and which genes are clustered."""

    formula: str | None = None
    keep_flat: bool = False
    reference: str | None = None
    select: str | None = None
    fdr: float | None = None
    min_change: float | None = None
    gene_list: Any = None


@dataclass(frozen=True)
class QuestionOptions:
    """The user's own questions, which change no cluster."""

    contrast: Any = None
    outcome: Any = None
    min_fold: float | None = None


@dataclass(frozen=True)
class GroupOptions:
    """What is done with the groups, beside fitting the mixture."""

    start_from: str | None = None
    modules: int | str | None = "auto"
    stability: int = 0


@dataclass(frozen=True)
class AnnotationOptions:
    """What is known of the genes."""

    gene_sets: Any = None
    ontology: Any = None
    organism: str | int | None = None
    regulons: Any = None


@dataclass(frozen=True)
class PredictionOptions:
    """Those of `predict`, whose docstring explains them."""

    gene_sets: Any = None
    ontology: Any = None
    conditions: Sequence[str] | None = None
    new_samples: bool = False
    fitted_samples: bool = False


@dataclass(frozen=True)
class OutputOptions:
    key_added: str = "chronomix"
    verbose: bool = False


def wanted_modules(modules: Any) -> int | None:
    """The argument `modules` as a number; None for "auto"."""
    text = "none" if modules is None or modules is False else str(modules).strip().lower()
    if text in ("auto", "none"):
        return None if text == "auto" else 0
    if not (text.isascii() and text.isdigit() and isinstance(modules, str | Integral)):
        raise InputError(f"--modules can't be {modules!r}. Give auto, none or a whole number.")
    return int(text)
