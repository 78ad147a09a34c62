"""The results of DESeq2, edgeR and limma, and other tables of log fold changes with their tests.

A file with one fold change is one sample. edgeR's test of several coefficients has a logFC column
for each, and limma's has the coefficients before AveExpr.
"""

import re
from dataclasses import replace

from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.genes_as_rows import find_gene_column
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import ANNOTATION, GENE, describes_samples

_CHANGE = re.compile(r"(?i)(?<![a-z])(log[ _.]?2?[ _.(]?(fc|fold[ _.]?change)\)?|l2?fc)(?![a-z])")
_TEST = re.compile(
    r"(?i)(?<![a-z])(base.?mean|lfc.?se|stat|[pqs][_. -]?val(ue)?|padj|fdr|fwer|log.?cpm"
    r"|ave.?expr|ci\.[lr]|unshrunk)(?![a-z])|^([tbf]|lr)$"
)


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    names = table.names
    if len(names) > 1_000:
        return None
    tests = {j for j, name in enumerate(names) if _TEST.search(name)}
    changes = [j for j, name in enumerate(names) if _CHANGE.search(name) and j not in tests]
    is_anova = not changes and len(columns_named(table, ["AveExpr", "F", "P.Value"])) == 3
    if not (changes or is_anova) or (len(changes) == 1 and not tests):
        return None
    ids = find_gene_column(table, options.gene_column)[0]
    if ids is None or (table.is_numeric(ids) and ids in tests | set(changes)):
        words = (j for j in range(len(names)) if table.has_words(j))
        ids = next(words, None)
    rest = [j for j, name in enumerate(names) if name and j not in {ids, *tests, *changes}]
    # Counts beside the results are the better data, and a column of times makes a long table.
    measured = [
        j
        for j in rest
        if describes_samples(names[j])
        or (table.is_numeric(j) and names[j] not in ANNOTATION and names[j] not in GENE)
        if names[j] not in options.labels
    ]
    if is_anova and all(j < min(tests) for j in measured):
        changes, measured = measured, []
    # Each time's results would repeat the counts of the time that it is compared with.
    if options.file_per_time and len(changes) == 1 and not options.columns:
        rest, measured = [j for j in rest if j not in measured], []
    if ids is None or measured or not changes:
        return None
    columns = {j: _CHANGE.sub("", names[j]).strip(" _.") or names[j] for j in changes}
    annotations = [j for j in rest if j not in changes and not table.is_empty(j)]
    found = read_measure(table, options, {"log fold changes": columns}, ids, annotations)
    return replace(
        found,
        is_one_sample=len(changes) == 1 and bool(_CHANGE.fullmatch(names[changes[0]])),
        named_by_tool=False,
        are_changes=True,
        value_kind="logs",
    )
