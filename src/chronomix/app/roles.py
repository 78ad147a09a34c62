"""Which of the uploaded files is which. The page shows this, and it can be corrected."""

import re
from contextlib import suppress
from pathlib import PurePosixPath

from chronomix.app.runs import Run
from chronomix.app.settings import TABLE, UNUSED
from chronomix.errors import InputError, held_warnings
from chronomix.io.reading import read
from chronomix.io.sheets import open_sheet

_BY_NAME = {
    "ontology": r"\.obo\b",
    "regulons": r"regulon|collectri",
    "gene_sets": r"\.(gmt|gaf)\b|gene.?sets?|gene2go|go.?slim|pathways",
    "tx2gene": r"tx2gene|\bt2g\b|\.gtf\b",
    UNUSED: r"^(readme|licen[cs]e)\b|\.(pdf|png|jpe?g|docx?|pptx?|html?|md|log)$",
    "samples": r"^samples\b|sample.?(sheet|info|table|annot)|meta.?data|design|coldata|pheno",
}
# A sample sheet is smaller than this.
_SHEET_BYTES = 5_000_000


def with_roles(run: Run) -> dict[str, str]:
    """Return the run's roles, with one for each file or folder that is new.

    Of a folder's own files, only those whose names tell of another use are listed beside it.
    """
    sizes, known = run.sizes(), run.state.settings.roles
    roles = {name.partition("/")[0]: TABLE for name in sizes}
    for name in sizes:
        role = _named_role(name)
        if "/" not in name or (name.count("/") == 1 and role not in (TABLE, UNUSED)):
            roles[name] = role
    is_new = [name for name in roles if name not in known]
    roles |= {name: role for name, role in known.items() if name in roles}
    tables = [name for name, role in roles.items() if role == TABLE]
    if not tables:
        return (
            roles | {max(is_new, key=lambda name: sizes.get(name, 0)): TABLE} if is_new else roles
        )
    small = [
        name for name in tables if name in is_new and sizes.get(name, _SHEET_BYTES) < _SHEET_BYTES
    ]
    if small and len(tables) > 1 and "samples" not in roles.values():
        sheet = min(small, key=sizes.__getitem__)
        if _describes(run, sheet, [name for name in tables if name != sheet]):
            roles[sheet] = "samples"
    return roles


def _named_role(name: str) -> str:
    name = PurePosixPath(name).name.lower()
    return next((role for role, signs in _BY_NAME.items() if re.search(signs, name)), TABLE)


def _describes(run: Run, sheet: str, tables: list[str]) -> bool:
    """Whether it serves as their sheet or, if it leaves a question, names their samples."""
    paths, own = [run.files / name for name in tables], run.files / sheet
    with held_warnings(), suppress(InputError):
        with suppress(InputError):
            return read(paths, samples=own) is not None
        names, fields = read(paths).values.columns, open_sheet(own, None, None).fields
        # Another table of the same samples names them too, but is as large.
        is_small = 3 * own.stat().st_size < max(path.stat().st_size for path in paths)
        return is_small and 2 * sum(name in fields for name in names) > len(names)
    return False
