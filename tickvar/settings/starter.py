"""The commented settings file that a new folder starts with."""

from importlib.resources import files


def starter_settings() -> str:
    return (files("tickvar.settings") / "template.toml").read_text(encoding="utf-8")
