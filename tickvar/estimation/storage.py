"""Fits as JSON, exact to the last bit.

A stored fit names each of its dataclasses by a tag, so the classes are free to move. Loading
builds the classes listed here and no others.
"""

import base64
import dataclasses
import json
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from tickvar.messages import phrase

# Warehouses hold these tags: never rename one. Classes are named, not imported, so that loading a
# margin does not import every copula.
_CLASSES = {
    "estimate": "estimation.estimate:Estimate",
    "diagnostic": "estimation.estimate:Diagnostic",
    "filter/acd": "filters.acd:FittedAcdFilter",
    "filter/acd-garch": "filters.acd_garch:FittedAcdGarch",
    "filter/ewma": "filters.ewma:FittedEwma",
    "filter/gjr": "filters.gjr:FittedGjr",
    "filter/gjrsk": "filters.gjrsk:FittedGjrsk",
    "filter/moves": "filters.moves:FittedMoves",
    "filter/sv": "filters.sv:FittedSv",
    "margin/empirical": "margins.empirical:Empirical",
    "margin/evt": "margins.evt:ExtremeValue",
    "margin/evt/tail": "margins.pareto:Tail",
    "margin/laplace": "margins.laplace:Laplace",
    "margin/normal": "margins.normal:Normal",
    "margin/t": "margins.student:Student",
    "dependence/clayton": "copulas.clayton:ClaytonCopula",
    "dependence/dynamic-cvine": "copulas.dynamic_vine:DynamicVine",
    "dependence/factor": "copulas.factor:FactorCopula",
    "dependence/frank": "copulas.frank:FrankCopula",
    "dependence/gaussian": "copulas.gaussian:GaussianCopula",
    "dependence/gumbel": "copulas.gumbel:GumbelCopula",
    "dependence/mixture": "copulas.mixture:MixtureCopula",
    "dependence/rvine": "copulas.regular_vine:RegularVine",
    "dependence/t": "copulas.student:StudentCopula",
    "dependence/t-vine": "copulas.vines:StudentVine",
    "durations": "intraday.durations:DurationModel",
    "durations/acd": "intraday.acd:FittedAcd",
    "durations/pattern": "intraday.pattern:Pattern",
    "realized": "realized.forecast:FittedRealized",
    "realized/har": "realized.har:Har",
    "realized/copula": "realized.two_sided:TwoSidedCopula",
    "realized/side": "realized.two_sided:Side",
    "realized/clayton": "realized.generators:Clayton",
    "realized/gumbel": "realized.generators:Gumbel",
    "realized/odds": "realized.generators:Odds",
    "realized/power": "realized.generators:Power",
}
_TAGS = {f"tickvar.{path}": tag for tag, path in _CLASSES.items()}
# Version 0.1 stored `module:Class` in place of a tag. The class's name alone identifies it, so a
# class that is renamed needs its old name added here.
_TAGS_BY_CLASS_NAME = {path.partition(":")[2]: tag for tag, path in _CLASSES.items()}


def dumps(fit: object) -> str:
    """A fit as text. It may hold listed dataclasses, arrays, dicts, tuples and plain values."""
    return json.dumps(_encode(fit), separators=(",", ":"))


def loads(text: str) -> Any:
    """The fit that `dumps` wrote, in this version or an earlier one."""
    return _decode(json.loads(text))


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, phrase.Phrase):
        return {"phrase": phrase.dumps(value)}
    if value is None or isinstance(value, float | str | int):
        return value
    if isinstance(value, np.ndarray):
        data = base64.b64encode(value.tobytes()).decode()
        return {"dtype": value.dtype.str, "shape": value.shape, "data": data}
    if isinstance(value, dict):
        return {"items": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    path = f"{type(value).__module__}:{type(value).__name__}"
    if path not in _TAGS:
        raise TypeError(f"{path} cannot be stored until it has a tag in {__name__}.")
    fields = {f.name: _encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return {"tag": _TAGS[path], "fields": fields}


def _decode(value: Any) -> Any:
    if type(value) is list:
        return tuple(map(_decode, value))
    if type(value) is not dict:
        return value
    if "phrase" in value:
        return phrase.loads(value["phrase"])
    if "items" in value:
        return {_decode(key): _decode(item) for key, item in value["items"]}
    if "dtype" in value:
        flat = np.frombuffer(base64.b64decode(value["data"]), dtype=value["dtype"])
        return flat.reshape(value["shape"]).copy()
    fields = {name: _decode(item) for name, item in value["fields"].items()}
    return _class(value.get("tag") or value["class"])(**fields)


@cache
def _class(label: str) -> type:
    """The class behind a tag, or behind a path that version 0.1 stored."""
    is_path = label.startswith("tickvar.")
    tag = _TAGS_BY_CLASS_NAME.get(label.partition(":")[2], label) if is_path else label
    if tag not in _CLASSES:
        raise ValueError(f"{label} is not a stored fit.")
    module, name = _CLASSES[tag].split(":")
    return getattr(import_module(f"tickvar.{module}"), name)
