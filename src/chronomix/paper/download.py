"""The paper's two yeast files: from the user's folder, or from where Yeung published them."""

import time
import warnings
from pathlib import Path
from typing import Any

import pooch

from chronomix.errors import ChronomixWarning, InputError
from chronomix.io.downloads import cache_folder, mirrored

SOURCE = "http://faculty.washington.edu/kayee/cluster/"
CHECKSUMS = {
    "normcho_237_4class.txt": "e543549032acd08203b56037d5b870ee6cf5f3ffc2e4789375cacddb9b641501",
    "log_cellcycle_384_17.txt": "da0776b93460c1dedd8956bc3fd95cc258327ed5478422ef59a37e13aa4d7de7",
}
TIMEOUT_SECONDS = 15
# The statuses of a server that may answer soon, and the waits before asking again.
BUSY, RETRY_SECONDS = (429, 502, 503, 504), (1, 3, 8)


def yeast_file(name: str, folder: Path | None) -> Path:
    """The file `name` in or under `folder`. With no folder, it is downloaded once and cached."""
    return _download(name) if folder is None else _find(name, folder)


def _find(name: str, folder: Path) -> Path:
    path = folder / name if (folder / name).is_file() else min(folder.rglob(name), default=None)
    if path is None:
        raise InputError(f"There is no {name} in {folder}. Put {SOURCE}{name} there.")
    if pooch.file_hash(path) != CHECKSUMS[name]:
        warnings.warn(
            f"{path} differs from the published file, so its results may differ from the paper's.",
            ChronomixWarning,
            stacklevel=2,
        )
    return path


def _download(name: str) -> Path:
    cache, address = cache_folder(), mirrored(SOURCE + name)
    downloader = pooch.HTTPDownloader(
        timeout=TIMEOUT_SECONDS, allow_redirects=address == SOURCE + name
    )
    arrived = False

    def fetch(*request: Any) -> None:
        nonlocal arrived
        downloader(*request)
        arrived = True

    for wait in (*RETRY_SECONDS, None):
        try:
            return Path(pooch.retrieve(address, CHECKSUMS[name], name, cache, None, fetch))
        # Some failures to connect are ValueErrors, as a wrong checksum is.
        except (ValueError, OSError) as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = type(error).__name__ if status is None else f"status {status}"
            if arrived and isinstance(error, ValueError):
                cause = "what came has the wrong checksum"
        if wait is None or status not in BUSY:
            break
        time.sleep(wait)
    raise InputError(
        f"Can't download {SOURCE}{name} ({cause}). Get the file another way and put it in "
        f"{cache}, or in a folder that you name with --data."
    )
