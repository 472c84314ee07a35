"""Notices about the data that a forecast reads."""

SENTENCES = {
    "skipped.empty_book": "The book is empty on {day}.",
    "skipped.young": (
        "has too little history for the {kind:forecast} forecast: it has {days} of {needed} days "
        "needed (`min_history_days`)."
    ),
    "skipped.no_proxy": (
        "has too little history for the next-day forecast: it has {days} of {needed} days needed "
        "(`min_history_days`). No other holding has a longer history, so set `proxy` to an index "
        "that can stand in."
    ),
    "short_window": "The {kind:forecast} window is short: {days} of {most} days (`window_days`).",
    "missing_data.proxy": "The proxy, {proxy}, is not in the warehouse: load its daily bars.",
    "proxy": "The proxy, {proxy}, has no usable bar on {day}, so no stand-in follows it that day.",
    "unlisted": (
        "has no data yet on {day}. Stand-in returns model its risk, and its return on that day "
        "counts as zero."
    ),
    "stand_in": (
        "{share:share} of the book's {horizon} risk rests on stand-in returns, for {symbols:names}."
    ),
    "stand_in.thin_market": (
        "{share:share} of the book's {horizon} risk rests on stand-in returns, for "
        "{symbols:names}. They are based on only one or two other holdings, so set `proxy` to an "
        "index."
    ),
    "skipped.none_traded": "No holding traded, so there is no intraday forecast.",
    "skipped.not_begun": "No {horizon} step has begun yet.",
    "skipped.needs_ticks": (
        "There is no `event` forecast: it needs ticks, and {symbols:names} came as bars. These "
        "horizons work with bars: {possible}."
    ),
    "skipped.needs_shorter_bars": (
        "There is no {horizon} forecast: it needs ticks, or bars whose length divides it, for "
        "{symbols:names}. The data supports these horizons: {possible}."
    ),
    "missing_data.no_horizon": (
        "The loaded bars support none of the portfolio's intraday horizons ({asked}): set "
        "`horizons` to any of {possible}."
    ),
    "window_gap.coarse": (
        "On some days of the window, the bars of {symbols:names} cannot give {horizon} steps. "
        "Those days are left out."
    ),
    "missing_data.nothing_loaded": (
        "Nothing is loaded for {day}: load its files, or list it under `holidays` if the market "
        "was closed."
    ),
    "missing_data.no_series": "has no {kind:data} in the warehouse: load its files.",
    "missing_data.unknown": "is not in the warehouse: check the symbol, or load its files.",
    "missing_data.misspelt": "is not in the warehouse: did you mean {nearest}?",
    "missing_data.day": "has no {kind:data} on {day}: load its file.",
    "missing_data.day_or_suspended": (
        'has no {kind:data} on {day}: load its file, or set on_missing = "hold" if it is suspended.'
    ),
    "suspended.held": "has no data on {day} and is held as suspended: its risk stays in the VaR.",
    "suspended.declared": "is suspended on {day}: its risk stays in the VaR.",
    "quarantined.stood_in": "is quarantined on {day}, and has a stand-in: {problems}",
    "ends_early": (
        "has data that ends before the close on {day}, and is taken to have stopped trading: "
        "check its file, or load its daily bar."
    ),
    "quarantined.day": "is quarantined on {day}: {problems}",
    "quality.day": "has a data warning on {day}: {problems}",
    "provisional.intraday": (
        "The data of {symbols:names} ends before the close: intraday forecasts run to {until}."
    ),
    "provisional.next_day": (
        "The data of {symbols:names} ends before the close: there is no next-day forecast yet."
    ),
    "provisional.market": (
        "All the data of {day} ends before the close: there is no next-day forecast yet."
    ),
    "window_gap.held_back": (
        "is quarantined or cut short on {days:days} in the {kind:forecast} window. Those days are "
        "not used."
    ),
    "window_gap.held_back.many": (
        "{symbols:count} holdings ({weight:share} of net assets) are quarantined or cut short on "
        "some days of the {kind:forecast} window, which are not used: {symbols:names}."
    ),
    "window_gap.missing": (
        "has no data on {days:days} in the {kind:forecast} window. Those days are left out."
    ),
    "window_gap.missing.many": (
        "{symbols:count} holdings ({weight:share} of net assets) have no data on some days of the "
        "{kind:forecast} window, which are left out: {symbols:names}."
    ),
    "window_gap.suspended": "has no data on {days:days} in the {kind:forecast} window.",
    "window_gap.suspended.many": (
        "{symbols:count} holdings ({weight:share} of net assets) were suspended in the "
        "{kind:forecast} window: {symbols:names}."
    ),
    "window_quality": "has data warnings on {days:days} in the {kind:forecast} window.",
    "window_quality.many": (
        "{symbols:count} holdings ({weight:share} of net assets) have data warnings in the "
        "{kind:forecast} window: {symbols:names}."
    ),
    "calendar.closure": (
        "No symbol has data for {day}, although later days have data, so the market is taken to "
        "have been closed: this forecast is for {next}. If it was open, load that day's files."
    ),
    "calendar": (
        "The exchange calendar ends on {end}, so the public holidays of {year} stand in for it: "
        "list any other closure under `holidays` in the settings."
    ),
    "locked.limit": "was locked at its limit on {day}, and may not be tradable.",
    "locked.no_event": "has no price event, so it is locked at its price limit or hardly trades.",
    "locked.paused": "stopped moving, so refresh times went on without it for {minutes} minutes.",
    "no_return": "has no usable return on {day}, so the forecast does not reflect that day's move.",
    "unexplained_move": (
        "moved {move:+.1%} on {day}, far past its price limit. That counts as a return, and "
        "changes the book's volatility by up to {effect:.0%}. If it was a corporate action, load "
        "a file with previous closes or adjustment factors."
    ),
    "thin.no_fit": "is thinly traded. {cause}",
    "thin.poor_fit": "has a poor fit. {cause}",
    "refresh_time": "{cause}",
}
