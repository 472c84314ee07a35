-- The book as it is held: frozen holdings, ten-day and stressed risk, and replays.

CREATE TABLE book_runs (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    portfolio_value DOUBLE,
    fingerprint VARCHAR NOT NULL,
    crashed BOOLEAN NOT NULL
);
COMMENT ON TABLE book_runs IS 'One row per portfolio-day that has book measures: the last day of each run or backfill';
COMMENT ON COLUMN book_runs.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN book_runs.run_date IS 'Day of the run; no later data is used';
COMMENT ON COLUMN book_runs.trade_date IS 'Day on which the measured book is held: the next trading day, or run_date for a portfolio with no daily table';
COMMENT ON COLUMN book_runs.portfolio_value IS 'Value of the portfolio in yuan, where it is known';
COMMENT ON COLUMN book_runs.fingerprint IS 'Hash of the book, all its daily data up to run_date, the settings and the model version';
COMMENT ON COLUMN book_runs.crashed IS 'A part failed for a cause other than the data, so the next run tries again';

CREATE TABLE book_notices (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    section VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    symbol VARCHAR,
    share DOUBLE,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE book_notices IS 'Why a book measure is missing, and what a person should know about one that is there';
COMMENT ON COLUMN book_notices.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN book_notices.run_date IS 'Day of the run; no later data is used';
COMMENT ON COLUMN book_notices.section IS 'What it concerns: book (every measure), frozen, forecast or stressed';
COMMENT ON COLUMN book_notices.severity IS 'error (a measure failed), warning, or note (such as too little history)';
COMMENT ON COLUMN book_notices.symbol IS 'Holding concerned, if only one is';
COMMENT ON COLUMN book_notices.share IS 'That holding''s part of the gross exposure';
COMMENT ON COLUMN book_notices.message IS 'A whole sentence, which names the holding and its share';

CREATE TABLE frozen_holdings (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    state VARCHAR NOT NULL,
    frozen_since DATE NOT NULL,
    days_frozen INTEGER NOT NULL,
    weight DOUBLE NOT NULL,
    share DOUBLE NOT NULL,
    volatility DOUBLE,
    volatility_days INTEGER NOT NULL,
    level DOUBLE NOT NULL,
    add_on DOUBLE,
    add_on_yuan DOUBLE
);
COMMENT ON TABLE frozen_holdings IS 'Holdings that are suspended or limit-locked on run_date, one row per holding and level. The add-on stands beside VaR and is in no other figure';
COMMENT ON COLUMN frozen_holdings.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN frozen_holdings.run_date IS 'Day of the run; no later data is used';
COMMENT ON COLUMN frozen_holdings.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN frozen_holdings.state IS 'On run_date: suspended, limit_down or limit_up';
COMMENT ON COLUMN frozen_holdings.frozen_since IS 'First day of the unbroken spell of suspended or locked days';
COMMENT ON COLUMN frozen_holdings.days_frozen IS 'Trading days in that spell, run_date included';
COMMENT ON COLUMN frozen_holdings.weight IS 'Fraction of portfolio value; negative is short';
COMMENT ON COLUMN frozen_holdings.share IS 'The holding''s part of the gross exposure';
COMMENT ON COLUMN frozen_holdings.volatility IS 'Root mean square of its own daily log returns before the spell; null with too little history';
COMMENT ON COLUMN frozen_holdings.volatility_days IS 'Returns behind that volatility, at most 250';
COMMENT ON COLUMN frozen_holdings.level IS 'Confidence level, one of the portfolio''s';
COMMENT ON COLUMN frozen_holdings.add_on IS 'Loss from an adverse log move of z(level) x volatility x sqrt(days_frozen), as a fraction of portfolio value; holdings add up; null where volatility is';
COMMENT ON COLUMN frozen_holdings.add_on_yuan IS 'The add-on in yuan, where the portfolio has a value';

CREATE TABLE book_risk (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    measure VARCHAR NOT NULL,
    horizon VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    model VARCHAR NOT NULL,
    var DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    var_yuan DOUBLE,
    es_yuan DOUBLE,
    window_start DATE NOT NULL,
    window_end DATE NOT NULL
);
COMMENT ON TABLE book_risk IS 'Ten-day, 97.5% and stressed VaR and ES, one row per measure, horizon and level. They are not backtested';
COMMENT ON COLUMN book_risk.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN book_risk.run_date IS 'Day of the run; no later data is used';
COMMENT ON COLUMN book_risk.measure IS 'forecast (from today''s volatility) or stressed (from the book''s worst 250 days)';
COMMENT ON COLUMN book_risk.horizon IS '1d or 10d. A 1d forecast is here at 0.975 alone, as the other levels are in forecasts; stressed is 1d';
COMMENT ON COLUMN book_risk.level IS 'Confidence level: the portfolio''s, and 0.975';
COMMENT ON COLUMN book_risk.model IS 'The portfolio''s leading model for the 1d forecast, gjr+evt+t paths for 10d, historical for stressed';
COMMENT ON COLUMN book_risk.var IS 'Value-at-Risk: a loss is positive, as a fraction of portfolio value';
COMMENT ON COLUMN book_risk.es IS 'Expected shortfall, in the same unit';
COMMENT ON COLUMN book_risk.var_yuan IS 'VaR in yuan, where the portfolio has a value';
COMMENT ON COLUMN book_risk.es_yuan IS 'ES in yuan, where the portfolio has a value';
COMMENT ON COLUMN book_risk.window_start IS 'First day of the fit window, or of the worst 250 days';
COMMENT ON COLUMN book_risk.window_end IS 'Last day of that window';

CREATE TABLE stress_replays (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    period VARCHAR NOT NULL,
    start_date DATE NOT NULL,
    end_date DATE NOT NULL,
    status VARCHAR NOT NULL,
    loss DOUBLE,
    loss_yuan DOUBLE,
    covered_share DOUBLE NOT NULL,
    covered_loss DOUBLE,
    deepest_loss DOUBLE,
    deepest_date DATE,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE stress_replays IS 'The book bought before each named period and held through it, one row per period';
COMMENT ON COLUMN stress_replays.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN stress_replays.run_date IS 'Day of the run; no later data is used';
COMMENT ON COLUMN stress_replays.period IS 'Name of a built-in period, or of one in the settings';
COMMENT ON COLUMN stress_replays.start_date IS 'First day whose move counts';
COMMENT ON COLUMN stress_replays.end_date IS 'Last day whose move counts';
COMMENT ON COLUMN stress_replays.status IS 'complete, partial (some holdings have no data), no_data (none has), or not_over (the period ends after run_date)';
COMMENT ON COLUMN stress_replays.loss IS 'The whole book''s loss at the end, as a fraction of portfolio value; negative is a gain; null unless complete';
COMMENT ON COLUMN stress_replays.loss_yuan IS 'That loss in yuan, where the portfolio has a value';
COMMENT ON COLUMN stress_replays.covered_share IS 'Part of the gross exposure that has data for the period';
COMMENT ON COLUMN stress_replays.covered_loss IS 'Loss on those holdings alone, as a fraction of the whole portfolio''s value; not the book''s loss when partial; null if none has data';
COMMENT ON COLUMN stress_replays.deepest_loss IS 'Their largest loss at any close in the period, in the same unit';
COMMENT ON COLUMN stress_replays.deepest_date IS 'Day of that close';
COMMENT ON COLUMN stress_replays.message IS 'Holdings with no data, suspensions and gaps, one sentence a line; empty if there are none';

CREATE TABLE stress_holdings (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    period VARCHAR NOT NULL,
    symbol VARCHAR NOT NULL,
    weight DOUBLE NOT NULL,
    share DOUBLE NOT NULL,
    period_return DOUBLE,
    loss DOUBLE,
    days_suspended INTEGER,
    note VARCHAR NOT NULL
);
COMMENT ON TABLE stress_holdings IS 'Each holding in each replay whose period is over';
COMMENT ON COLUMN stress_holdings.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN stress_holdings.run_date IS 'Day of the run; no later data is used';
COMMENT ON COLUMN stress_holdings.period IS 'The period, in stress_replays';
COMMENT ON COLUMN stress_holdings.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN stress_holdings.weight IS 'Fraction of portfolio value; negative is short';
COMMENT ON COLUMN stress_holdings.share IS 'The holding''s part of the gross exposure';
COMMENT ON COLUMN stress_holdings.period_return IS 'Simple return from its last close before the period to its last close in it; null with no data';
COMMENT ON COLUMN stress_holdings.loss IS 'Minus weight times period_return; null with no data';
COMMENT ON COLUMN stress_holdings.days_suspended IS 'Trading days of the period on which it did not trade; null with no data';
COMMENT ON COLUMN stress_holdings.note IS 'Why it has no return, or its suspensions and gaps; empty if there are none';
