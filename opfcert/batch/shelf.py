"""Where the certificates, or the solutions, of a batch are saved."""

import itertools
import os
import re
from pathlib import Path

from opfcert.errors import InputError
from opfcert.files import cannot_write, check_writable
from opfcert.report.text import printable

_NAME_BYTES = 200  # leaves room for a number and a suffix in the 255 that file systems allow


class Shelf:
    """One file, or a folder with a file per case."""

    def __init__(self, path: str, suffix: str, several: bool) -> None:
        self.is_folder = several or os.path.isdir(path) or path.endswith(("/", os.sep))
        self._path, self._suffix = Path(path), suffix
        self._taken: set[str] = set()

    def prepare(self) -> None:
        """Make the folder, or raise InputError if nothing could be saved."""
        if not self.is_folder:
            check_writable(self._path)
            return
        if self._path.exists() and not self._path.is_dir():
            raise InputError(f"cannot write to {self._path}: several cases need a folder, and this is a file")
        try:
            self._path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(self._path, error) from error

    def path(self, filename: str) -> Path:
        return self._path / filename if self.is_folder else self._path

    def reserve(self, filename: str) -> None:
        self._taken.add(filename.casefold())  # macOS and Windows tell no capitals apart

    def claim(self, case: str) -> Path:
        """A path for `case` that no other case of the batch has: `name.cert`, then `name-2.cert`."""
        stem = re.sub(r"[/\\]", "_", printable(case)).encode()[:_NAME_BYTES].decode(errors="ignore")
        endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
        names = (stem + ending + self._suffix for ending in endings)
        filename = next(name for name in names if name.casefold() not in self._taken)
        self.reserve(filename)
        return self.path(filename)
