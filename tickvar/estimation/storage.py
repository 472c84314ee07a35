"""Fits as JSON, exact to the last bit. Loading builds only this package's dataclasses."""

import base64
import dataclasses
import json
from importlib import import_module
from typing import Any

import numpy as np


def dumps(fit: object) -> str:
    return json.dumps(_encode(fit), separators=(",", ":"))


def loads(text: str) -> Any:
    return _decode(json.loads(text))


def _encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        kind = type(value)
        fields = {f.name: _encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"class": f"{kind.__module__}:{kind.__name__}", "fields": fields}
    if isinstance(value, np.ndarray):
        data = base64.b64encode(value.tobytes()).decode()
        return {"dtype": value.dtype.str, "shape": value.shape, "data": data}
    if isinstance(value, dict):
        return {"items": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return [_encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    if "items" in value:
        return {_decode(key): _decode(item) for key, item in value["items"]}
    if "dtype" in value:
        flat = np.frombuffer(base64.b64decode(value["data"]), dtype=value["dtype"])
        return flat.reshape(value["shape"]).copy()
    module, name = value["class"].split(":")
    kind = getattr(import_module(module), name, None) if module.startswith("tickvar.") else None
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise ValueError(f"{value['class']} is not a stored fit.")
    return kind(**{field: _decode(item) for field, item in value["fields"].items()})
