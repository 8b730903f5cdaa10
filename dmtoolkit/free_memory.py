"""How much more memory this process may take, under every cap that applies to it.

On a shared server such as JupyterHub, the computer may have hundreds of gigabytes free while a
student's own container is killed at two.
"""

import contextlib
import mmap
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from dmtoolkit.errors import InputError

_ALWAYS_THERE = 2**25  # bytes: too few to be worth a look
_SHARE = 0.7  # of the free memory; the rest is for summaries, figures and compiling
_SET_ASIDE = 3 * 10**8  # by threads and linear algebra, which end the process if they can't have it
_ARROW_BLOCK = 2**30
_ROOT = Path("/")


class Room(NamedTuple):
    """The bytes that are free under one cap, and that cap in words."""

    free: float
    cap: str

    @property
    def spare(self) -> float:
        return _SHARE * max(self.free, 0)

    def __str__(self) -> str:
        return f"{in_words(self.spare)} can be spared {self.cap}"


class _GroupFiles(NamedTuple):
    """The names that one version of Linux's control groups gives to its numbers."""

    limit: str
    usage: str
    cache: tuple[str, str]  # in memory.stat: copies of files, which are dropped to make room


_GROUP_FILES = {
    "cgroup2": _GroupFiles("memory.max", "memory.current", ("inactive_file", "active_file")),
    "cgroup": _GroupFiles(
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_inactive_file", "total_active_file"),
    ),
}


def room_for(wanted: float) -> Room:
    """The tightest of the caps. A request for very little is granted without looking."""
    if wanted < _ALWAYS_THERE and not _ulimits():
        return Room(_ALWAYS_THERE / _SHARE, "on this computer")
    import psutil

    rooms = [Room(psutil.virtual_memory().available, "on this computer")]
    for look in (_under_control_groups, _under_ulimit, _under_jupyterhub):
        # A system may lack these, or hide them, and that is no reason to stop a fit.
        with contextlib.suppress(OSError, ValueError, psutil.Error):
            rooms.extend(look())
    return min(rooms)


def check_room(needed: float, work: str, remedy: str) -> None:
    """Refuse work, named as the subject of a sentence, that would not fit in memory."""
    room = room_for(needed)
    if needed > room.spare:
        raise InputError(f"{work} would need {in_words(needed)} of memory, and {room}. {remedy}")


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def _under_control_groups() -> Iterator[Room]:
    """Docker, Kubernetes, systemd and Slurm all cap memory through Linux's control groups."""
    for folder, files in _own_groups():
        with contextlib.suppress(OSError, ValueError):  # a group need not have a limit
            yield _room_in_group(folder, files)


def _room_in_group(folder: Path, files: _GroupFiles) -> Room:
    limit = int((folder / files.limit).read_text())
    usage, statistics = 0, {}
    with contextlib.suppress(OSError, ValueError):  # some sandboxes give only the limit
        usage = int((folder / files.usage).read_text())
        lines = (folder / "memory.stat").read_text().splitlines()
        statistics = {name: int(number) for name, number in map(str.split, lines)}
    # Version 1 also tells of a limit on a group further up, which may be out of sight.
    limit = min(limit, statistics.get("hierarchical_memory_limit", limit))
    cache = sum(statistics.get(name, 0) for name in files.cache)
    in_use = max(usage - cache, 0)
    return Room(limit - in_use, f"under this container's or job's limit of {in_words(limit)}")


def _own_groups() -> Iterator[tuple[Path, _GroupFiles]]:
    """The folder of each group that holds this process: a limit on any of them applies."""
    for kind, group in _memberships():
        for top, mount_point in _mounts(kind):
            # Inside a container, the group's path may be the host's, and the mount the container's.
            is_inside = group.is_relative_to(top) and ".." not in group.parts
            inner = group.relative_to(top) if is_inside else PurePosixPath()
            for path in (inner, *inner.parents):
                yield mount_point / path, _GROUP_FILES[kind]


def _memberships() -> Iterator[tuple[str, PurePosixPath]]:
    for line in (_ROOT / "proc/self/cgroup").read_text(errors="replace").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            yield "cgroup2", PurePosixPath(path)
        elif "memory" in controllers.split(","):
            yield "cgroup", PurePosixPath(path)


def _mounts(kind: str) -> Iterator[tuple[PurePosixPath, Path]]:
    """The topmost group that each mount of this kind shows, and the folder that shows it."""
    for line in (_ROOT / "proc/self/mountinfo").read_text(errors="replace").splitlines():
        places, _, system = line.partition(" - ")
        mounted, *_, options = system.split(" ")
        if mounted == kind and (kind == "cgroup2" or "memory" in options.split(",")):
            top, mount_point = map(_unescaped, places.split(" ")[3:5])
            yield PurePosixPath(top), _ROOT / mount_point.lstrip("/")


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _ulimits() -> dict[str, int]:
    """The limits that are set, by the flag of the shell's ulimit command that sets each."""
    if sys.platform in ("win32", "darwin"):  # Windows has none, and macOS doesn't enforce them
        return {}
    import resource

    kinds = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}
    limits = {flag: resource.getrlimit(kind)[0] for flag, kind in kinds.items()}
    return {flag: limit for flag, limit in limits.items() if limit != resource.RLIM_INFINITY}


def _under_ulimit() -> Iterator[Room]:
    """These limits count memory that is set aside, even if it is never used."""
    for flag, limit in _ulimits().items():
        import psutil

        memory = psutil.Process().memory_info()
        in_use = memory.vms if flag == "-v" else getattr(memory, "data", memory.rss)
        cap = f"under the limit of {in_words(limit)} set by ulimit {flag}"
        yield Room(limit - in_use - _SET_ASIDE, cap)


def _under_jupyterhub() -> Iterator[Room]:
    """JupyterHub states its limit in MEM_LIMIT: in bytes, or by hand with a letter, as in 2G."""
    import psutil

    stated = re.fullmatch(r"([\d.]+) *([KMGT]?)I?B?", os.getenv("MEM_LIMIT", "").strip().upper())
    if stated and float(stated[1]) > 0:
        limit = float(stated[1]) * 1024 ** " KMGT".index(stated[2] or " ")
        in_use = psutil.Process().memory_info().rss
        yield Room(limit - in_use, f"under JupyterHub's limit of {in_words(limit)}")


def _keep_arrow_small() -> None:
    """Stop one library from setting aside half of a small ulimit, and leaving too little to fit.

    Arrow, in which pandas keeps text, sets a gigabyte aside when it is first used. It settles for
    much less if that can't be had, so it is first used while most of the room is taken.
    """
    free = min((room.free for room in _under_ulimit()), default=0)
    if not _ARROW_BLOCK / 2 < free < 8 * _ARROW_BLOCK:
        return
    import pyarrow

    with mmap.mmap(-1, int(free) - _ARROW_BLOCK // 4, access=mmap.ACCESS_COPY):
        pyarrow.allocate_buffer(1)
    pyarrow.set_memory_pool(pyarrow.system_memory_pool())  # which takes only what it needs


with contextlib.suppress(OSError, MemoryError):
    _keep_arrow_small()
