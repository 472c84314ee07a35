"""Validated settings, from `tickvar.toml`."""

import tomllib
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Self

from pydantic import Field, ValidationError, field_validator, model_validator

from tickvar.errors import UsageError, suggest
from tickvar.messages.language import Language
from tickvar.settings.derived import ACTIVE, made_from, with_derived
from tickvar.settings.operations import Operations
from tickvar.settings.portfolio import Portfolio
from tickvar.settings.quality import Quality
from tickvar.settings.reading import Reading
from tickvar.settings.section import Section
from tickvar.settings.stress import BUILT_IN, Period


class Settings(Section):
    """After `load_settings`, every path is absolute."""

    language: Language = "en"
    simulated: bool = False  # Made-up prices are in no constant's sample, and the report says so.
    warehouse: Path = Path("tickvar.duckdb")
    inbox: Path = Path("inbox")
    reports: Path = Path("reports")
    holidays: frozenset[date] = frozenset()
    reading: Reading = Reading()
    quality: Quality = Quality()
    operations: Operations = Operations()
    portfolios: dict[str, Portfolio] = Field(default_factory=dict)
    stress: dict[str, Period] = Field(default_factory=dict)

    @field_validator("portfolios")
    @classmethod
    def _with_derived(cls, portfolios: dict[str, Portfolio]) -> dict[str, Portfolio]:
        return with_derived(portfolios)

    @model_validator(mode="after")
    def _known_periods(self) -> Self:
        for name, portfolio in self.portfolios.items():
            for period in portfolio.limits.stress.keys() - self.periods.keys():
                hint = suggest(period, self.periods)
                raise ValueError(f"{name!r} has a limit on the unknown period {period!r}: {hint}")
        return self

    @property
    def periods(self) -> dict[str, Period]:
        """Those built in, then the settings' own, which replace one of the same name."""
        return BUILT_IN | self.stress

    def select(self, names: Sequence[str] | None = None) -> dict[str, Portfolio]:
        """The named portfolios, or all of them."""
        if not self.portfolios:
            raise UsageError("The settings name no portfolio: add a [portfolios.NAME] table.")
        for name in names or ():
            if name not in self.portfolios:
                raise UsageError(f"Unknown portfolio {name!r}: {suggest(name, self.portfolios)}")
        return {name: self.portfolios[name] for name in names or self.portfolios}

    def with_parts(self, names: Iterable[str]) -> list[str]:
        """These portfolios, each after all that it is made from."""
        return list(dict.fromkeys(p for name in names for p in made_from(name, self.portfolios)))

    def to_run(self, names: Sequence[str] | None = None) -> list[str]:
        """Those selected, and the others whose figures they need.

        A total is compared with its members, and a limit on tracking error reads `NAME:active`.
        """
        chosen = self.select(names)
        members = self.with_parts(member for own in chosen.values() for member in own.members)
        funds = [*chosen, *members]
        active = [name + ACTIVE for name in funds if self.portfolios[name].limits.tracking_error]
        return list(dict.fromkeys([*funds, *active]))

    def with_intraday(self, names: Sequence[str] | None = None) -> list[str]:
        """Of the named portfolios, or of all, those that are forecast within the day."""
        found = [name for name, portfolio in self.select(names).items() if portfolio.intraday]
        lacking = [name for name in self.select(names) if name not in found]
        if lacking and (names or not found):
            raise UsageError(f"Nothing to watch: add a [portfolios.{lacking[0]}.intraday] table.")
        return found


def load_settings(path: str | Path) -> Settings:
    """Reads a settings file. Its paths are relative to it."""
    path = Path(path).absolute()
    try:
        settings = Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        raise UsageError(f"No settings at {path}: run `tickvar init`, or pass --config.") from None
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"{path} is not UTF-8: save it with that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}.") from None
    except ValidationError as error:
        raise UsageError(f"{path}: {describe_error(error)}") from None
    portfolios = {
        name: portfolio.model_copy(update=_paths(portfolio, path.parent))
        for name, portfolio in settings.portfolios.items()
    }
    operations = settings.operations.model_copy(update=_paths(settings.operations, path.parent))
    tables = {"portfolios": portfolios, "operations": operations}
    return settings.model_copy(update={**_paths(settings, path.parent), **tables})


def _paths(section: Section, folder: Path) -> dict[str, Path]:
    return {key: folder / value.expanduser() for key, value in section if isinstance(value, Path)}


def describe_error(error: ValidationError) -> str:
    """The first fault in some settings, as a sentence that names its key."""
    first = error.errors()[0]
    place = ".".join(str(part) for part in first["loc"])
    message = first["msg"].removeprefix("Value error, ")
    if {"weights", "benchmark"} & set(first["loc"][:-1]) and isinstance(first["input"], dict):
        message = 'put the symbol in quotes, like "600016.SH" = 0.3.'
    return f"{place}: {message}" if place else message
