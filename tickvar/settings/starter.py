"""The commented settings file that a new folder starts with."""

import json
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any


def starter_settings() -> str:
    """Three banks, intraday and next-day."""
    return _read("template.toml")


def settings_for_positions(positions: Path, hints: Mapping[str, Any] | None = None) -> str:
    """Next-day risk of the book in a position file or folder, with a rule for any `hints`."""
    text = Template(_read("positions_template.toml")).substitute(positions=_toml(str(positions)))
    if not hints:
        return text
    rule = {"match": positions.name or "*", **hints}
    return f"{text}\n[[reading.files]]\n" + "".join(f"{k} = {_toml(v)}\n" for k, v in rule.items())


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(part)}" for key, part in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)  # Any other JSON value is a TOML one.


def _read(name: str) -> str:
    return (files("tickvar.settings") / name).read_text(encoding="utf-8")
