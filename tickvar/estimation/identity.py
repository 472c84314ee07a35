"""Hashes that name a computation by what goes into it."""

import dataclasses
import hashlib

import numpy as np

# Raise it with any change that moves a stored number: every stored day is then stale.
MODEL_VERSION = 6


def digest(*parts: object) -> str:
    """Of arrays, dataclasses, tuples and plain values; the same in every process.

    A named tuple with no array in it may ask to be `hashed_as_text`, which is far quicker.
    """
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hasher.update(np.ascontiguousarray(part).tobytes())
        elif dataclasses.is_dataclass(part):
            fields = (getattr(part, field.name) for field in dataclasses.fields(part))
            hasher.update(digest(*fields).encode())
        elif isinstance(part, tuple) and not getattr(part, "hashed_as_text", False):
            hasher.update(digest(*part).encode())
        else:
            hasher.update(str(part).encode())
        hasher.update(b"\0")
    return hasher.hexdigest()[:24]
