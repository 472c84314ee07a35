"""The notes that mark a day's forecasts as in sample. The warehouse marks backtests from them."""

from collections.abc import Iterator

from tickvar.messages.notice import Notice, notice
from tickvar.pipeline.results import HorizonResult
from tickvar.risk.headline import UNTRACKED
from tickvar.risk.shipped_constants import SHIPPED_CONSTANTS, DataKind


def in_sample_notes(result: HorizonResult) -> Iterator[Notice]:
    """One for each set of shipped constants that has seen the day, with its models."""
    steps = result.exposure.steps
    rests_on: dict[DataKind, bool] = {
        "bars": bool(steps.from_ranges),
        "stand-ins": result.sources.stand_in_share > 0,
    }
    day = steps.trade_date[steps.first_forecast].item()
    data = [kind for kind, used in rests_on.items() if used]
    # The untracked headline is no model of the settings, and the headline's note covers it.
    models = [model for model in result.forecasts if model != UNTRACKED]
    for constants in SHIPPED_CONSTANTS:
        users = [model for model in models if constants.serves(steps.horizon, model)]
        if users and constants.has_seen(day, steps.symbols, data):
            yield notice(
                "note",
                "in_sample.constants",
                horizon=steps.horizon,
                model=", ".join(sorted(users)),
                constants=constants.name,
                last=constants.last_day,
            )
