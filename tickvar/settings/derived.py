"""The portfolios that are made from others: a total of members, and a fund less its benchmark."""

from collections import Counter
from collections.abc import Iterator, Mapping

from tickvar.errors import suggest
from tickvar.settings.portfolio import Daily, Portfolio

ACTIVE = ":active"


class ActivePortfolio(Portfolio):
    """The portfolio `fund` less its `benchmark`. It has next-day figures only."""

    fund: str

    @property
    def parts(self) -> tuple[str, ...]:
        return (self.fund,)


def with_derived(given: Mapping[str, Portfolio]) -> dict[str, Portfolio]:
    """The portfolios as written, each followed by its active one. Raises ValueError."""
    for name in given:
        _check_members(name, given)
    whole: dict[str, Portfolio] = {}
    for name, portfolio in given.items():
        whole[name] = portfolio = _with_defaults(name, given)
        if portfolio.benchmark and name + ACTIVE in given:
            raise ValueError(f"the benchmark of {name!r} adds {name + ACTIVE!r}: rename the other.")
        if portfolio.benchmark:
            whole[name + ACTIVE] = _active(name, portfolio)
    return whole


def made_from(
    name: str, portfolios: Mapping[str, Portfolio], within: tuple[str, ...] = ()
) -> Iterator[str]:
    """Every portfolio that goes into one, at any depth, and last that one itself."""
    if name in within:
        cycle = " -> ".join([*within[within.index(name) :], name])
        raise ValueError(f"{name!r} is a member of itself ({cycle}): remove one of these members.")
    for part in portfolios[name].parts:
        if part not in portfolios:
            raise ValueError(_unknown(name, part, portfolios))
        yield from made_from(part, portfolios, (*within, name))
    yield name


def _unknown(total: str, member: str, given: Mapping[str, Portfolio]) -> str:
    if member.removesuffix(ACTIVE) in given:
        return f"{member!r} has no money of its own, so it cannot be a member of {total!r}."
    return f"{total!r} has the unknown member {member!r}: {suggest(member, given)}"


def _check_members(name: str, given: Mapping[str, Portfolio]) -> None:
    counts = Counter(made_from(name, given))
    for twice in (member for member, count in counts.items() if count > 1):
        raise ValueError(f"{name!r} counts {twice!r} more than once: keep it in one `members`.")
    for member in given[name].members:
        own = given[member]
        if own.weights and own.value is None:
            raise ValueError(f"{member!r} is a member of {name!r}, so give it a `value` in yuan.")
        for table in ("daily", "intraday"):
            if getattr(given[name], table) and not getattr(own, table):
                raise ValueError(f"{name!r} has a `{table}` table, so add one to {member!r} too.")


def _with_defaults(name: str, given: Mapping[str, Portfolio]) -> Portfolio:
    """A total holds suspended stocks if a member does. The other members still fail on theirs."""
    portfolio = given[name]
    if "on_missing" in portfolio.model_fields_set or not portfolio.members:
        return portfolio
    holds = any(given[part].on_missing == "hold" for part in made_from(name, given))
    return portfolio.model_copy(update={"on_missing": "hold"}) if holds else portfolio


def _active(name: str, fund: Portfolio) -> ActivePortfolio:
    return ActivePortfolio.model_construct(
        fund=name,
        benchmark=fund.benchmark,
        levels=fund.levels,
        on_missing=fund.on_missing,
        proxy=fund.proxy,
        daily=fund.daily or Daily(),
    )
