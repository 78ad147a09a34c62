"""Samples that are named after the files that they were counted from."""

from __future__ import annotations

import re
from collections.abc import Sequence

_FILE_ENDING = re.compile(
    r"([._]?Aligned([._](sorted|out|toTranscriptome|[bs]am)[^/\\]*)?"
    r"|([._](sorted|sort|dedup|markdup|trimmed))*\.(bam|sam|cram|cel|fastq|fq))"
    r"(\.gz)?$|\.\.\.\d+$",
    re.IGNORECASE,
)
_STANDARD_FILES = {"", "accepted_hits", "sorted", "out", "output", "mapped", "alignment", "reads"}
_BATCH_FOLDER = re.compile(r"(?i)(run|batch|lane|flowcell|plate)?[\d_.-]*")


def bare_name(name: str) -> str:
    """Return a sample's name without the folder and ending of its file."""
    stem = _FILE_ENDING.sub("", name)
    if stem == name:
        return name
    *folders, file = re.split(r"[/\\]", stem)
    return file if file not in _STANDARD_FILES or not folders else folders[-1]


def name_stems(names: Sequence[str]) -> list[str]:
    """Return the bare names, led by their folders where only those tell "wt/0h" from "ko/0h"."""
    stems = [bare_name(name) for name in names]
    if len(set(stems)) == len(set(names)):
        return stems
    folders = [re.split(r"[/\\]", name)[:-1] for name in names]
    shared = set.intersection(*map(set, folders))
    return [
        "_".join(
            [
                *(f for f in path if f not in {stem, *shared} and not _BATCH_FOLDER.fullmatch(f)),
                stem,
            ]
        )
        for path, stem in zip(folders, stems, strict=True)
    ]
