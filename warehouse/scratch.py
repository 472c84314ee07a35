"""Files beside the warehouse that only save time, and may be deleted."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[io.BytesIO]:
    """What the block writes is stored whole, or else not at all, as in a read-only folder."""
    yield (content := io.BytesIO())
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            (draft := Path(scratch, path.name)).write_bytes(content.getbuffer())
            os.replace(draft, path)
