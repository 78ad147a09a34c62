"""Where downloads come from and are kept, and fetching one."""

import os
from pathlib import Path

from chronomix.parallel.progress import track
from chronomix.version import __version__

# Seconds to wait for a connection, and for each piece of the answer.
TIMEOUT = (5, 20)
_MEGABYTE = 2**20


class DownloadError(Exception):
    """The message is the cause. is_unreachable: so is every other file of that host."""

    def __init__(self, cause: str, is_unreachable: bool = False) -> None:
        super().__init__(cause)
        self.is_unreachable = is_unreachable


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("CHRONOMIX_CACHE") or pooch.os_cache("chronomix")).expanduser()


def mirrored(address: str) -> str:
    """Return the address to ask for: its place under CHRONOMIX_MIRROR, if that is set."""
    mirror = os.environ.get("CHRONOMIX_MIRROR")
    return f"{mirror.rstrip('/')}/{address.partition('://')[2]}" if mirror else address


def download(address: str) -> bytes:
    """Return the whole file, or raise DownloadError. Nothing but its address is sent."""
    import requests

    asked, pieces = mirrored(address), []
    # The Gene Ontology's hosts refuse Python's own name.
    headers = {"User-Agent": f"chronomix/{__version__}"}
    try:
        # A mirror's redirection could lead anywhere.
        with requests.get(
            asked, headers=headers, timeout=TIMEOUT, stream=True, allow_redirects=asked == address
        ) as answer:
            if answer.status_code != 200:
                raise DownloadError(f"the server answered {answer.status_code}")
            stated = answer.headers.get("Content-Length", "")
            size = int(stated) if stated.isdecimal() else 0
            label = f"Downloading {address.rpartition('/')[2]} (MB)"
            with track(label, -(-size // _MEGABYTE) or None) as advance:
                for piece in answer.iter_content(_MEGABYTE):
                    pieces.append(piece)
                    advance()
            if answer.raw.tell() < size:
                raise DownloadError("the file was cut off")
    except requests.exceptions.ChunkedEncodingError:
        raise DownloadError("the file was cut off") from None
    except (OSError, ValueError) as error:
        cause = "no answer" if isinstance(error, requests.Timeout) else "no connection"
        raise DownloadError(cause, is_unreachable=True) from None
    return b"".join(pieces)
