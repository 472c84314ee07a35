"""The verdict on a model in a word, the same in the terminal, the UI and the report."""

from tickvar.messages.language import N_


def verdict_word(observations: int | None, passed: bool | None) -> str:
    """From the row `verdict` of `backtests`, or from None where there is none. In English."""
    if not observations:
        return N_("untested")
    return N_("too early") if passed is None else N_("pass") if passed else N_("fail")


# Words that tables hold in English, marked here for those who show them with `_`.
ZONES = N_("green"), N_("yellow"), N_("red")
RUN_STATUSES = N_("completed"), N_("provisional"), N_("failed"), N_("skipped")
# The spans that a verdict is given on, in the latest days that have forecasts.
SPAN_DAYS = {"day": 1, "250d": 250, "all": None}
