"""Files that appear whole or not at all, so that neither a reader nor a crash ever meets half of one."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pymodel.errors import WriteError

UNFINISHED = ".unfinished"

# The netCDF library is not thread-safe, and simulations may run in several threads.
NETCDF_LOCK = threading.RLock()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's refusals as WriteError."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        raise WriteError(
            f"{path} cannot be written: {error.strerror or error}. Earlier files are whole: "
            "mend the cause, then run again with --resume"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden file to write, which takes the place of `path` once it is safely on the disk."""
    draft = path.with_name(f".{path.name}{UNFINISHED}")
    try:
        with writing(path):
            draft.write_bytes(b"")
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)
    finally:
        with suppress(OSError):
            os.truncate(draft, 0)  # frees the space even if the library could not close it
            draft.unlink()


def send_to_disk(path: Path) -> None:
    """Have the system start to store a growing file, and then reuse its memory, which is faster than fresh pages."""
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError), path.open("rb") as file:  # it is only advice
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def netcdf_file(path: Path, extend: bool = False) -> Iterator[Any]:
    """A new netCDF dataset that will replace `path`; with `extend`, it starts as a copy of that file."""
    import netCDF4

    with NETCDF_LOCK, replacing(path) as draft:
        if extend:
            shutil.copyfile(path, draft)
        try:
            with netCDF4.Dataset(draft, "a" if extend else "w") as dataset:
                yield dataset
        except (RuntimeError, PermissionError) as error:
            # The library hides the system's reason, so ask the system again.
            with draft.open("ab") as file:
                file.write(bytes(2**22))
            raise OSError(str(error)) from None
