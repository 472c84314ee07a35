-- What a fund really made beside what its book would have, and how soon it can raise cash.

CREATE TABLE internal.sheet_returns (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    fund VARCHAR NOT NULL,
    simple_return DOUBLE,
    payout DOUBLE,
    fingerprint VARCHAR NOT NULL,
    data_digest VARCHAR,
    holdings_digest VARCHAR,
    settings_digest VARCHAR,
    model_version INTEGER,
    crashed BOOLEAN,
    read_at TIMESTAMP,
    flow_run_id VARCHAR
);
COMMENT ON TABLE internal.sheet_returns IS 'The returns that valuation sheets give';
COMMENT ON COLUMN internal.sheet_returns.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.sheet_returns.trade_date IS 'The day of the return';
COMMENT ON COLUMN internal.sheet_returns.fund IS 'Whose return it is: the portfolio''s own, or for an active portfolio its fund''s';
COMMENT ON COLUMN internal.sheet_returns.simple_return IS 'As a fraction; null where the sheets no longer give it';
COMMENT ON COLUMN internal.sheet_returns.payout IS 'As in actual_returns';
COMMENT ON COLUMN internal.sheet_returns.fingerprint IS 'As in runs';
COMMENT ON COLUMN internal.sheet_returns.data_digest IS 'As in runs';
COMMENT ON COLUMN internal.sheet_returns.holdings_digest IS 'As in runs';
COMMENT ON COLUMN internal.sheet_returns.settings_digest IS 'As in runs';
COMMENT ON COLUMN internal.sheet_returns.model_version IS 'As in runs';
COMMENT ON COLUMN internal.sheet_returns.crashed IS 'As in runs';
COMMENT ON COLUMN internal.sheet_returns.read_at IS 'As in runs';
COMMENT ON COLUMN internal.sheet_returns.flow_run_id IS 'As in runs';

-- An active portfolio's actual return differs from its hypothetical one by as much as its fund's.
CREATE VIEW actual_returns AS
WITH days AS (
    SELECT portfolio, trade_date, max(realized_return) AS hypothetical_return, min(var) AS least_var,
        bool_or(partial) AS partial
    FROM forecasts
    WHERE horizon = '1d' AND portfolio IN (SELECT unnest([portfolio, fund]) FROM internal.sheet_returns)
    GROUP BY portfolio, trade_date
), both_returns AS (
    SELECT a.portfolio, a.trade_date, own.hypothetical_return, own.least_var, own.partial, payout,
        simple_return - f.hypothetical_return AS gap,
        CASE WHEN a.fund = a.portfolio THEN simple_return
            ELSE own.hypothetical_return + simple_return - f.hypothetical_return END AS actual_return
    FROM internal.sheet_returns a
    JOIN days own ON own.portfolio = a.portfolio AND own.trade_date = a.trade_date
    JOIN days f ON f.portfolio = a.fund AND f.trade_date = a.trade_date
)
SELECT portfolio, trade_date, actual_return, hypothetical_return, gap,
    abs(gap) > greatest(0.001, least_var / 5) AS large_gap, payout, partial
FROM both_returns WHERE actual_return IS NOT NULL;
COMMENT ON VIEW actual_returns IS 'The return by the sheets'' unit net asset value, beside that of the book held unchanged';
COMMENT ON COLUMN actual_returns.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN actual_returns.trade_date IS 'The day of the return, which has a next-day forecast';
COMMENT ON COLUMN actual_returns.actual_return IS 'The change in the unit net asset value with any payout added back, as a fraction';
COMMENT ON COLUMN actual_returns.hypothetical_return IS 'realized_return in forecasts; null until it is known';
COMMENT ON COLUMN actual_returns.gap IS 'actual_return less hypothetical_return: trades within the day, fees, and whatever is not covered';
COMMENT ON COLUMN actual_returns.large_gap IS 'Whether the gap is over 0.1% and over a fifth of the day''s smallest VaR';
COMMENT ON COLUMN actual_returns.payout IS 'Yuan for each unit; null for a total, and where the sheets give no cumulative value to show one';
COMMENT ON COLUMN actual_returns.partial IS 'As in risk_sources: true where the figure leaves out over 10% of net assets, or anything of unknown size';

CREATE VIEW internal.actual_forecasts AS
SELECT portfolio, trade_date, horizon, model, level, made_at, var, es,
    actual_return AS realized_return, 'resolved' AS status
FROM internal.forecasts JOIN actual_returns USING (portfolio, trade_date) WHERE horizon = '1d';
COMMENT ON VIEW internal.actual_forecasts IS 'Next-day forecasts with the actual return as their outcome';
COMMENT ON COLUMN internal.actual_forecasts.portfolio IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.trade_date IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.horizon IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.model IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.level IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.made_at IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.var IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.es IS 'As in forecasts';
COMMENT ON COLUMN internal.actual_forecasts.realized_return IS 'actual_return in actual_returns';
COMMENT ON COLUMN internal.actual_forecasts.status IS 'Always resolved';

CREATE TABLE actual_backtests (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    span VARCHAR NOT NULL,
    horizon VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    against VARCHAR,
    level DOUBLE NOT NULL,
    observations BIGINT NOT NULL,
    breaches BIGINT NOT NULL,
    test VARCHAR NOT NULL,
    statistic DOUBLE,
    p_value DOUBLE,
    passed BOOLEAN,
    note VARCHAR
);
COMMENT ON TABLE actual_backtests IS 'The tests of the table backtests, with actual returns as the outcomes';
COMMENT ON COLUMN actual_backtests.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN actual_backtests.as_of IS 'Newest day with an actual return';
COMMENT ON COLUMN actual_backtests.span IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.horizon IS 'Always 1d';
COMMENT ON COLUMN actual_backtests.model IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.against IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.level IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.observations IS 'Forecasts that have an actual return';
COMMENT ON COLUMN actual_backtests.breaches IS 'Those whose actual loss exceeded VaR';
COMMENT ON COLUMN actual_backtests.test IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.statistic IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.p_value IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.passed IS 'As in backtests';
COMMENT ON COLUMN actual_backtests.note IS 'As in backtests';

CREATE TABLE internal.liquidity_runs (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    cash_yuan DOUBLE,
    settlement_reserve_yuan DOUBLE,
    fingerprint VARCHAR NOT NULL,
    data_digest VARCHAR,
    holdings_digest VARCHAR,
    settings_digest VARCHAR,
    model_version INTEGER,
    crashed BOOLEAN,
    read_at TIMESTAMP,
    flow_run_id VARCHAR
);
COMMENT ON TABLE internal.liquidity_runs IS 'One row for each portfolio-day whose liquidity is stored';
COMMENT ON COLUMN internal.liquidity_runs.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.liquidity_runs.run_date IS 'Day of the run: the last of a run or backfill';
COMMENT ON COLUMN internal.liquidity_runs.cash_yuan IS 'As in margin_calls';
COMMENT ON COLUMN internal.liquidity_runs.settlement_reserve_yuan IS 'As in margin_calls';
COMMENT ON COLUMN internal.liquidity_runs.fingerprint IS 'As in runs';
COMMENT ON COLUMN internal.liquidity_runs.data_digest IS 'As in runs';
COMMENT ON COLUMN internal.liquidity_runs.holdings_digest IS 'As in runs';
COMMENT ON COLUMN internal.liquidity_runs.settings_digest IS 'As in runs';
COMMENT ON COLUMN internal.liquidity_runs.model_version IS 'As in runs';
COMMENT ON COLUMN internal.liquidity_runs.crashed IS 'As in runs';
COMMENT ON COLUMN internal.liquidity_runs.read_at IS 'As in runs';
COMMENT ON COLUMN internal.liquidity_runs.flow_run_id IS 'As in runs';

CREATE TABLE liquidity (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    days_to_sell DOUBLE,
    state VARCHAR NOT NULL,
    weight DOUBLE NOT NULL,
    restricted_weight DOUBLE NOT NULL,
    participation DOUBLE NOT NULL,
    turnover_yuan DOUBLE,
    turnover_days INTEGER NOT NULL,
    turnover_source VARCHAR
);
COMMENT ON TABLE liquidity IS 'How long each holding takes to sell, or to buy back';
COMMENT ON COLUMN liquidity.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN liquidity.run_date IS 'Day of the run: the last of a run or backfill';
COMMENT ON COLUMN liquidity.trade_date IS 'The day on which the book is held';
COMMENT ON COLUMN liquidity.symbol IS 'The holding, with any legs in the same symbol';
COMMENT ON COLUMN liquidity.days_to_sell IS 'Trading days for the part that is not restricted, in normal turnover; null unless the state is trading';
COMMENT ON COLUMN liquidity.state IS 'trading; suspended, locked or restricted, which cannot be sold; or unknown, for want of any turnover';
COMMENT ON COLUMN liquidity.weight IS 'As a fraction of portfolio value; negative if short';
COMMENT ON COLUMN liquidity.restricted_weight IS 'The part of that weight which a valuation sheet marks as restricted';
COMMENT ON COLUMN liquidity.participation IS 'The share of a day''s turnover that the portfolio is taken to trade';
COMMENT ON COLUMN liquidity.turnover_yuan IS 'Mean daily turnover over turnover_days';
COMMENT ON COLUMN liquidity.turnover_days IS 'Its latest days of trading, up to 20';
COMMENT ON COLUMN liquidity.turnover_source IS 'volume (at the book''s own price), amount (as loaded), volume times the close or the adjusted_close, or assumed_volume (of unknown unit, and taken for shares)';

CREATE TABLE saleable_shares (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    turnover VARCHAR NOT NULL,
    days INTEGER NOT NULL,
    saleable_share DOUBLE NOT NULL,
    held_share DOUBLE NOT NULL,
    frozen_share DOUBLE NOT NULL,
    restricted_share DOUBLE NOT NULL,
    unknown_share DOUBLE NOT NULL,
    uncovered_share DOUBLE NOT NULL,
    cash_share DOUBLE,
    partial BOOLEAN NOT NULL
);
COMMENT ON TABLE saleable_shares IS 'How much of a portfolio can be sold in one, five and seven days. Shares are of net assets';
COMMENT ON COLUMN saleable_shares.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN saleable_shares.run_date IS 'Day of the run: the last of a run or backfill';
COMMENT ON COLUMN saleable_shares.trade_date IS 'The day on which the book is held';
COMMENT ON COLUMN saleable_shares.turnover IS 'normal or halved';
COMMENT ON COLUMN saleable_shares.days IS 'Trading days of selling';
COMMENT ON COLUMN saleable_shares.saleable_share IS 'What its own long holdings can be sold for in that time, without cash';
COMMENT ON COLUMN saleable_shares.held_share IS 'All its own long holdings that are covered. Futures and legs raise no cash, and are not among them';
COMMENT ON COLUMN saleable_shares.frozen_share IS 'The part of held_share that is suspended or locked at the lower limit, and not restricted';
COMMENT ON COLUMN saleable_shares.restricted_share IS 'The part of held_share that is restricted';
COMMENT ON COLUMN saleable_shares.unknown_share IS 'The part of held_share with no known turnover, which is not counted as saleable';
COMMENT ON COLUMN saleable_shares.uncovered_share IS 'What is not covered and has a known size. It is in none of the other shares';
COMMENT ON COLUMN saleable_shares.cash_share IS 'cash_yuan of margin_calls; null without a valuation sheet';
COMMENT ON COLUMN saleable_shares.partial IS 'As in risk_sources: true where the figure leaves out over 10% of net assets, or anything of unknown size';

CREATE VIEW margin_calls AS
SELECT c.portfolio, c.run_date, n.trade_date, c.model, c.level, c.var AS margin_call,
    c.var * portfolio_value AS margin_call_yuan, cash_yuan, settlement_reserve_yuan, message, partial
FROM internal.comparisons c
SEMI JOIN runs r ON (r.portfolio, r.trade_date, r.fingerprint) = (c.portfolio, c.run_date, run_fingerprint)
JOIN internal.forecasts n ON n.horizon = '1d' AND n.portfolio = c.portfolio
    AND n.run_date = c.run_date AND n.model = c.model AND n.level = c.level
LEFT JOIN (SELECT portfolio, run_date, cash_yuan, settlement_reserve_yuan FROM internal.liquidity_runs) l
    ON l.portfolio = c.portfolio AND l.run_date = c.run_date
LEFT JOIN (SELECT portfolio, run_date, partial FROM risk_sources WHERE horizon = '1d') s
    ON s.portfolio = c.portfolio AND s.run_date = c.run_date
WHERE scenario = 'margined';
COMMENT ON VIEW margin_calls IS 'The next-day VaR of a fund''s futures and short options alone, which is paid in cash';
COMMENT ON COLUMN margin_calls.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN margin_calls.run_date IS 'Day of the run: the last of a run or backfill';
COMMENT ON COLUMN margin_calls.trade_date IS 'The day on which the book is held';
COMMENT ON COLUMN margin_calls.model IS 'The leading model';
COMMENT ON COLUMN margin_calls.level IS 'Confidence level';
COMMENT ON COLUMN margin_calls.margin_call IS 'As a fraction of portfolio value';
COMMENT ON COLUMN margin_calls.margin_call_yuan IS 'In yuan, where the portfolio has a value';
COMMENT ON COLUMN margin_calls.cash_yuan IS 'The sheet''s bank deposits, less time deposits, plus money-market funds; null without a valuation sheet';
COMMENT ON COLUMN margin_calls.settlement_reserve_yuan IS 'The sheet''s settlement reserve (account 1021), where it lists one';
COMMENT ON COLUMN margin_calls.message IS 'Why there is no margin_call, if there is none';
COMMENT ON COLUMN margin_calls.partial IS 'As in risk_sources: true where the figure leaves out over 10% of net assets, or anything of unknown size';

COMMENT ON COLUMN internal.comparisons.scenario IS 'untraded: the book of the run before, at this day''s prices; unhedged: this day''s, less its futures; margined: only its futures and short options';
