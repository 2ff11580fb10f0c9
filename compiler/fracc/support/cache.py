"""A folder of what is slow to build. It is only an aid: a damaged entry is a miss, and a failed write is ignored."""

from __future__ import annotations

import contextlib
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from fracc.support.diagnostics import FraccError, error
from fracc.support.files import replacing

_ENTRIES = 2000  # on each shelf
_DIGEST = hashlib.sha256().digest_size


def folder() -> Path:
    if chosen := os.environ.get("FRACC_CACHE_DIR"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("fracc", appauthor=False)


def read(key: str, shelf: str = "") -> bytes | None:
    try:
        entry = (path := folder() / shelf / f"{key}.entry").read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return entry[_DIGEST:] if entry[:_DIGEST] == _checksum(key, entry[_DIGEST:]) else None


def write(key: str, content: bytes, shelf: str = "") -> None:
    with contextlib.suppress(FraccError):
        store(key, content, shelf)


def store(key: str, content: bytes, shelf: str = "") -> None:
    """Write an entry or say why not. Past the limit, the quarter of the shelf that was used longest ago is dropped."""
    place = folder() / shelf
    try:
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        place.mkdir(exist_ok=True)
        with replacing(place / f"{key}.entry") as stream:
            stream.write(_checksum(key, content) + content)
    except (OSError, FraccError) as failure:
        cause = failure if isinstance(failure, OSError) else failure.__context__
        reason = (getattr(cause, "strerror", None) or "it failed").lower()
        hint = "set FRACC_CACHE_DIR to a folder that you can write to; without a cache, each command compiles anew"
        raise error(f"cannot write to the cache '{folder()}': {reason}", hint) from None
    with contextlib.suppress(OSError):
        if len(os.listdir(place)) > _ENTRIES:
            for old in sorted(place.glob("[0-9a-f]" * len(key) + ".entry"), key=os.path.getmtime)[: -_ENTRIES * 3 // 4]:
                old.unlink()


def code_digest(packages: Iterable[Path], libraries: Iterable[str]) -> str:
    """Of Python's version, the code of some of our packages, and the versions of libraries, without importing them."""
    digest = hashlib.sha256(repr((sys.version, sys.platform)).encode())
    for package in packages:
        for place, folders, names in os.walk(package):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            for name in sorted(name for name in names if name.endswith(".py")):
                digest.update(Path(place, name).read_bytes())
    for library in libraries:
        spec = importlib.util.find_spec(library)
        if spec and spec.origin:
            site = os.listdir(Path(spec.origin).parents[1])
            versions = sorted(name for name in site if name.endswith(".dist-info") and library in name.lower())
            digest.update(repr(versions or os.stat(spec.origin).st_mtime_ns).encode())
    return digest.hexdigest()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
