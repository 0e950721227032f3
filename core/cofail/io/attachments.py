"""The files that a study takes beside its grid."""

import hashlib
import os
from pathlib import Path

from cofail.errors import CofailError

MOST_BYTES = 64 * 2**20


class Attachment(str):
    """A path that carries its file's content, so that a worker on another machine needs no copy of the file."""

    data: bytes
    beside: "Attachment | None" = None
    """The `.sub` file of the same name."""

    def __repr__(self) -> str:
        """A checkpoint is known by this, and so is not used again once the file has changed."""
        return f"<{self} {hashlib.sha256(self.data).hexdigest()} {self.beside!r}>"


def attached(path: object) -> Attachment:
    if isinstance(path, Attachment):
        return path
    if not isinstance(path, str | os.PathLike):
        raise CofailError(f"Expected the path of a file, not {type(path).__name__}.")
    found, file = Path(path).expanduser(), Attachment(os.fspath(path))
    try:
        with found.open("rb") as stream:
            file.data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise CofailError(f"{found} cannot be read: {error.strerror}.") from None
    if len(file.data) > MOST_BYTES:
        raise CofailError(f"{found.name} is larger than the limit of {MOST_BYTES >> 20} MB.")
    if found.suffix.lower() != ".sub":
        others = (found.with_suffix(suffix) for suffix in (".sub", ".SUB", ".Sub"))
        file.beside = next((attached(other) for other in others if other.is_file()), None)
    return file
