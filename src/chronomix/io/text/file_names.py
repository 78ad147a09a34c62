"""Samples and tables that are named after their files."""

import re
from collections.abc import Sequence

_RUN_ENDING = re.compile(
    r"([._]?Aligned([._](sorted|out|toTranscriptome|[bs]am)[^/\\]*)?"
    r"|([._](sorted|sort|dedup|markdup|trimmed))*\.(bam|sam|cram|cel|fastq|fq)"
    r"|\.(raw|d|mzml|wiff2?|dia)(\.dia)?)(\.gz)?$|\.\.\.\d+$",
    re.IGNORECASE,
)
TABLE_ENDINGS = "txt|tsv|csv|tab|sf|dat|xls[xbm]?|ods|rds|rda|rdata|parquet|h5ad|gct"
PACKED_ENDINGS = "gz|bz2|xz|zst|zip"
_TABLE_ENDING = re.compile(rf"(?i)(\.({TABLE_ENDINGS})){{0,2}}(\.({PACKED_ENDINGS}))?$")
_TOOL_WORDS = re.compile(
    r"(?i)((^|[._ -])((read)?counts?|quant|abundance|genes?|isoforms|results|out|output|htseq"
    r"|salmon|kallisto|rsem|star|featurecounts)|[._-]?ReadsPerGene)+$"
)
_STANDARD_FILES = {"", "accepted_hits", "sorted", "out", "output", "mapped", "alignment", "reads"}
_BATCH_FOLDER = re.compile(r"(?i)(run|batch|lane|flowcell|plate)?[\d_.-]*")


def path_parts(path: str) -> list[str]:
    return re.split(r"[/\\]", path)


def is_run_file(name: str) -> bool:
    """Whether this names a file of reads, alignments or spectra."""
    return bool(_RUN_ENDING.search(name))


def bare_name(name: str) -> str:
    """Return a sample's name without the folder and ending of the file that it was counted from."""
    stem = _RUN_ENDING.sub("", name)
    if stem == name:
        return name
    *folders, file = path_parts(stem)
    return file if file not in _STANDARD_FILES or not folders else folders[-1]


def name_stems(names: Sequence[str]) -> list[str]:
    """Return the bare names, led by their folders where only those tell "wt/0h" from "ko/0h"."""
    stems = [bare_name(name) for name in names]
    if len(set(stems)) == len(set(names)):
        return stems
    folders = [path_parts(name)[:-1] for name in names]
    shared = set.intersection(*map(set, folders))
    names = []
    for path, stem in zip(folders, stems, strict=True):
        own = [f for f in path if f not in {stem, *shared} and not _BATCH_FOLDER.fullmatch(f)]
        names.append("_".join([*own, stem]))
    return names


def distinctive_parts(path: str) -> list[str]:
    """Return a path's folders and name, less what tools add: "a/s1_quant/quant.sf" is a, s1."""
    parts = path_parts(_TABLE_ENDING.sub("", path, count=1))
    trimmed = (_RUN_ENDING.sub("", _TOOL_WORDS.sub("", part[-200:])) for part in parts)
    return [part for part in trimmed if part not in ("", ".", "..")]


def file_labels(paths: Sequence[str]) -> list[str]:
    """Return a name for each file, with as many of its folders as it takes to tell them apart."""
    parts = [distinctive_parts(path) or path_parts(path)[-1:] for path in paths]
    # A name that all the files have, as in "wt_0h/table.txt", says nothing.
    while len(parts) > 1 and min(map(len, parts)) > 1 and len({own[-1] for own in parts}) == 1:
        parts = [own[:-1] for own in parts]
    for depth in range(1, max(map(len, parts)) + 1):
        labels = ["_".join(dict.fromkeys(own[-depth:])) for own in parts]
        if len(set(labels)) == len(labels):
            return labels
    names = [path_parts(path)[-1] for path in paths]
    return names if len(set(names)) == len(names) else [str(i + 1) for i in range(len(names))]
