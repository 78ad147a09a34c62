"""The files that a folder or a wildcard stands for."""

import glob
import os
import re
from collections import Counter
from collections.abc import Collection
from fnmatch import fnmatchcase
from pathlib import Path

from chronomix.errors import InputError, warn
from chronomix.io.formats.anndata import is_zarr
from chronomix.io.text.file_names import PACKED_ENDINGS, TABLE_ENDINGS
from chronomix.io.text.files import FilePath
from chronomix.messages import listing

_DEPTH = 4
# What the counters and the tools for proteins call their files. The first that fits any is taken.
_TOOL_FILES = (
    *("*ReadsPerGene.out.tab", "*quant.sf", "*.genes.sf", "abundance.tsv", "*.genes.results"),
    *("*.isoforms.results", "proteinGroups.txt", "*pg_matrix.tsv", "combined_protein.tsv"),
)
_PACKING = re.compile(rf"\.({PACKED_ENDINGS})$")
_TABLE_ENDINGS = re.compile(rf"(?i)(\.({TABLE_ENDINGS}|\w*counts?|cnt|htseq|out))?")
_NO_TABLE = re.compile(
    r"(?i)(?<![a-z])(readme|licen[cs]e|summary|log|md5\w*|samples|sample.?(sheet|info|table)\w*"
    r"|meta(data)?|e?design|coldata|targets|replicates|tx2gene|t2g)(?![a-z\d])"
)


def find_files(path: FilePath, others: Collection[FilePath] = ()) -> list[FilePath]:
    """Return the tables in a folder, the matches of a wildcard, or else the path itself.

    `others` are files with another use, such as the sample sheet, which may lie among the tables.
    """
    name = os.path.expanduser(path)
    taken = {os.path.realpath(os.path.expanduser(other)) for other in others}
    if os.path.isdir(name) and not is_zarr(name):
        return list(_in_folder(Path(name), taken))
    # Windows' shells leave wildcards to the program.
    if not os.path.exists(name) and re.search(r"[*?]", name) and "\0" not in name:
        matches = [m for m in glob.glob(name) if os.path.realpath(m) not in taken]
        found = [file for m in sorted(matches, key=_natural) for file in find_files(m, others)]
        return found or [path]
    return [path]


def _in_folder(folder: Path, taken: set[str]) -> list[Path]:
    """Return one tool's files, by their names. Failing that, the nearest tables of one ending."""
    levels = [
        sorted((f for f in files if os.path.realpath(f) not in taken), key=_natural)
        for files in _files_by_depth(folder)
    ]
    files = [file for level in levels for file in level]
    by_tool = [[f for f in files if fnmatchcase(_PACKING.sub("", f.name), p)] for p in _TOOL_FILES]
    if by_tool := [found for found in by_tool if found]:
        if rest := [file for found in by_tool[1:] for file in found]:
            warn(
                f"Of the outputs in {folder}, read those like {by_tool[0][0].name} and not those "
                f"like {rest[0].name}. To read these, give the files in place of the folder."
            )
        return by_tool[0]
    for level in levels:
        readable = [file for file in level if _TABLE_ENDINGS.fullmatch(_ending(file))]
        if tables := [file for file in readable if not _NO_TABLE.search(file.name)]:
            return _of_commonest_ending(tables, readable, folder)
    raise InputError(f"There is no table in the folder {folder}. Give the file or files to read.")


def _files_by_depth(folder: Path) -> list[list[Path]]:
    levels, folders = [], [folder]
    try:
        for _ in range(_DEPTH):
            entries = [entry for own in folders for entry in own.iterdir()]
            entries = [e for e in entries if not e.name.startswith((".", "~$", "__MACOSX"))]
            levels.append([entry for entry in entries if entry.is_file()])
            folders = [entry for entry in entries if entry.is_dir()]
    except OSError as error:
        raise InputError(
            f"Can't look into {error.filename}: {error.strerror}. Give the files themselves."
        ) from None
    return levels


def _ending(file: Path) -> str:
    return Path(_PACKING.sub("", file.name)).suffix.lower()


def _of_commonest_ending(tables: list[Path], readable: list[Path], folder: Path) -> list[Path]:
    (ending, most), *rarer = Counter(map(_ending, tables)).most_common()
    if rarer and rarer[0][1] == most:
        raise InputError(
            f"Can't tell which files of {folder} to read ({listing(f.name for f in tables)}). "
            "Give them in place of the folder."
        )
    chosen = [file for file in tables if _ending(file) == ending]
    if passed := [file.name for file in readable if file not in chosen]:
        warn(f"Passed over {listing(passed)} in {folder}. To choose otherwise, give the files.")
    return chosen


def _natural(path: FilePath) -> list[str]:
    """A key that sorts "2h" before "12h"."""
    return [p.zfill(20) if p.isdecimal() else p for p in re.split(r"(\d+)", str(path))]
