"""Writes files in a hidden folder beside their destination, and then moves all or none of them."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

_PROBE_BYTES = 8192


class Stage:
    """A temporary folder, `path`, for the files of one output that will be moved to `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        nearest = next(parent for parent in (folder, *folder.parents) if parent.exists())
        self._root = Path(tempfile.mkdtemp(prefix=".towerline-", dir=nearest))
        self.path = self._root / "new"
        self.path.mkdir()

    def moves(self) -> dict[Path, Path]:
        """Map each destination to the staged file that will be moved there."""
        files = sorted(file for file in self.path.rglob("*") if file.is_file())
        return {self.folder / file.relative_to(self.path): file for file in files}

    def check_complete(self) -> None:
        """Raise OSError if a full disk or a quota may have truncated a file.

        Some GDAL drivers do not report a failed write. But such a file cannot grow, so this
        appends some bytes to each file and removes them again.
        """
        for file in self.moves().values():
            size = file.stat().st_size
            with file.open("ab") as stream:
                stream.write(bytes(_PROBE_BYTES))
                stream.flush()
                os.fsync(stream.fileno())
                stream.truncate(size)

    def remove(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)


def companions(path: Path) -> list[Path]:
    """The side files of an old `path` that would be wrong for a new one, such as indexes."""
    appended = [".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal"]
    replaced = {
        ".shp": [".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"],
        ".csv": [".csvt"],
        ".gml": [".gfs"],
    }.get(path.suffix.lower(), [])
    files = [path.with_name(path.name + ending) for ending in appended]
    return files + [path.with_suffix(ending) for ending in replaced]


@contextmanager
def moved_into_place(moves: Mapping[Path, Path], obsolete: Iterable[Path] = ()) -> Iterator[None]:
    """Make the moves and delete the obsolete files. Undo it all if that or the block fails."""
    done: list[tuple[Path, Path]] = []
    backups: list[Path] = []

    def rename(source: Path, target: Path) -> None:
        os.replace(source, target)
        done.append((source, target))

    try:
        for path in dict.fromkeys([*moves, *obsolete]):
            if path.is_file():
                # Not in the stage, which is deleted even if putting this file back should fail.
                backup = path.with_name(f".towerline-{os.getpid()}-{len(backups)}{path.suffix}")
                backups.append(backup)
                rename(path, backup)
        for target, staged in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            rename(staged, target)
        yield
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
    for path in backups:
        path.unlink()
