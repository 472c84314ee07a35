"""Notices about fits and forecasts."""

SENTENCES = {
    "skipped.other_method": "The settings or the model version changed between the two runs.",
    "fit_failed": "{where}: {cause}",
    "crashed": "{where}: crashed with {type}: {cause}",
    "not_converged": "The {fit} fit for {subject} did not converge: {note}.",
    "still": (
        "never moves in the window, so the {horizon} VaR leaves out most or all of its risk. "
        "A longer `window_days` may reach its last moves."
    ),
    "same_series": "{first} and {second} move identically: check that their files differ.",
    "member_failed": "{horizon} {model}: the average goes on without {member} ({cause})",
    "member_failed.not_converged": (
        "{horizon} {model}: the average goes on without {member} (did not converge)"
    ),
    "tracking": (
        "{horizon} {model}: coverage tracking scales VaR by {factor:.2f}, which is outside "
        "{low:.2f} to {high:.2f}. Check the backtest of headline-untracked."
    ),
    "no_loss": "{horizon} {model}: VaR is zero or less on {count} of {steps} steps.",
    "sat_out": (
        "{horizon} {model}: holdings that did not trade count as zero in up to {part:.0%} of its "
        "sample, so it may understate the risk."
    ),
    "capped": "{horizon} {model}: VaR is capped at the window's worst loss.",
    "at_limits": "{horizon} {model}: the holdings' price limits cap ES, and may cap VaR.",
    "in_sample.constants": (
        "{horizon} {model}: the shipped constants `{constants}` were measured on days up to "
        "{last}, so a backtest of this day is in sample."
    ),
    "stale_measure": "{horizon} {model}: the newest realized measure is that of {day}.",
}
