"""Writing files whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4


def check_folder(folder: Path) -> None:
    """Raise early if `folder` cannot become a folder to write in."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise ValueError(f"cannot write into {folder}: {existing} is a file, not a folder")
    if not os.access(existing, os.W_OK):
        raise ValueError(f"cannot write into {folder}: no permission")


def write_together(folder: Path, files: Mapping[str, bytes | Iterable[bytes]]) -> None:
    """Write files, given as bytes or pieces of bytes. If any cannot be written, none changes."""
    check_folder(folder)
    for name in files:
        if (folder / name).is_dir():
            raise ValueError(f"cannot write {folder / name}: it is a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with _staging(folder) as staging:
        for name, content in files.items():
            with (staging / name).open("wb") as stream:
                stream.writelines([content] if isinstance(content, bytes) else content)
        _move_together(list(files), staging, folder)


def _move_together(names: list[str], staging: Path, folder: Path) -> None:
    """Move the files into `folder`. If one cannot be moved, put back what the others replaced."""
    earlier = {name: staging / f"{name}.before" for name in names if (folder / name).exists()}
    for name, copy in earlier.items():
        shutil.copy2(folder / name, copy)
    moved = []
    try:
        for name in names:
            os.replace(staging / name, folder / name)
            moved.append(name)
    except BaseException:  # such as a file held open by a spreadsheet on Windows
        for name in moved:
            if name in earlier:
                os.replace(earlier[name], folder / name)
            else:
                (folder / name).unlink()
        raise


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Not a `TemporaryDirectory`: on Windows, files would keep its owner-only permissions."""
    (staging := folder / f".partial-{uuid4().hex[:12]}").mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging)
