"""Files are written in a hidden folder beside their destination, then moved into place all together or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

_PROBE_BYTES = 8192


class Stage:
    """The files of one output, bound for `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        nearest = next(parent for parent in (folder, *folder.parents) if parent.exists())
        self._root = Path(tempfile.mkdtemp(prefix=".towerline-", dir=nearest))
        self.path = self._root / "new"
        self.path.mkdir()

    def moves(self) -> dict[Path, Path]:
        """Each destination, with the staged file that is to become it."""
        files = sorted(file for file in self.path.rglob("*") if file.is_file())
        return {self.folder / file.relative_to(self.path): file for file in files}

    def check_complete(self) -> None:
        """Some GDAL drivers report no failed write. But a file cut short by a full disk or a quota cannot grow."""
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
    """Files that describe an earlier `path`, and would misdescribe a new one: overviews, indexes, journals."""
    appended = [".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal"]
    replaced = {
        ".shp": [".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"],
        ".csv": [".csvt"],
        ".gml": [".gfs"],
    }.get(path.suffix.lower(), [])
    return [path.with_name(path.name + end) for end in appended] + [path.with_suffix(end) for end in replaced]


@contextmanager
def moved_into_place(moves: Mapping[Path, Path], obsolete: Iterable[Path] = ()) -> Iterator[None]:
    """Make the moves and delete the obsolete files. Undo it all if that fails, or the block does."""
    done: list[tuple[Path, Path]] = []
    earlier: list[Path] = []

    def rename(source: Path, target: Path) -> None:
        os.replace(source, target)
        done.append((source, target))

    try:
        for path in dict.fromkeys([*moves, *obsolete]):
            if path.is_file():
                # Not in the stage, which is deleted even if putting this file back should fail.
                earlier.append(path.with_name(f".towerline-{os.getpid()}-{len(earlier)}{path.suffix}"))
                rename(path, earlier[-1])
        for target, staged in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            rename(staged, target)
        yield
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
    for path in earlier:
        path.unlink()
