-- Hong Kong shares, exchange rates and funds off the exchanges have days of their own.

ALTER TABLE holdings ADD COLUMN exchange_rate VARCHAR;
COMMENT ON COLUMN holdings.exchange_rate IS 'The series that turns its return into yuan, such as HKDCNY.FX; null with none';

CREATE TABLE internal.landings (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    after DATE NOT NULL,
    until DATE NOT NULL,
    on_exchange BOOLEAN NOT NULL,
    last_session DATE,
    may_stand BOOLEAN NOT NULL,
    hold BOOLEAN NOT NULL,
    was_suspended BOOLEAN NOT NULL,
    unlisted BOOLEAN NOT NULL
);
COMMENT ON TABLE internal.landings IS 'Which of a series'' own days make its outcome on the day forecast';
COMMENT ON COLUMN internal.landings.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.landings.run_date IS 'Day of the run';
COMMENT ON COLUMN internal.landings.trade_date IS 'The day forecast';
COMMENT ON COLUMN internal.landings.symbol IS 'A series that has days of its own';
COMMENT ON COLUMN internal.landings.after IS 'Its moves after this date land on the day forecast';
COMMENT ON COLUMN internal.landings.until IS 'The last date whose move does';
COMMENT ON COLUMN internal.landings.on_exchange IS 'Whether it trades in Hong Kong';
COMMENT ON COLUMN internal.landings.last_session IS 'The last published session there between those dates; null with none';
COMMENT ON COLUMN internal.landings.may_stand IS 'Whether its last value serves if it has no newer one';
COMMENT ON COLUMN internal.landings.hold IS 'Whether the portfolio takes its absence for a suspension';
COMMENT ON COLUMN internal.landings.was_suspended IS 'Whether it was suspended on the day of the run';
COMMENT ON COLUMN internal.landings.unlisted IS 'Whether it had no data yet on the day of the run';

-- The rules of tickvar/market/landing.py, for the one day after a run.
CREATE VIEW internal.landed_returns AS
WITH own_dates AS (
    SELECT *, after + unnest(range(1, until - after + 1))::INTEGER AS trade_date
    FROM (SELECT DISTINCT symbol, after, until FROM internal.landings)
), sums AS (
    SELECT symbol, after, until, max(trade_date) FILTER (quarantined IS NOT NULL) AS latest,
        bool_or(quarantined OR provisional OR (log_return IS NULL AND NOT quarantined)) AS unusable,
        coalesce(list_sum(list(log_return ORDER BY trade_date)), 0) AS total,
        coalesce(bool_or(declared), false) AS declared
    FROM own_dates
    LEFT JOIN internal.joined_bars USING (symbol, trade_date)
    LEFT JOIN (SELECT DISTINCT symbol, trade_date, true AS declared FROM internal.joined_suspensions)
        USING (symbol, trade_date)
    GROUP BY symbol, after, until
), hong_kong AS (
    SELECT DISTINCT trade_date AS day FROM daily_bars
    WHERE right(symbol, 3) IN ('.HK', '.HI') AND EXISTS (FROM internal.landings)
), sessions AS (
    SELECT last_session, bool_or(day = last_session) AS arrived,
        bool_or(day < last_session) AND bool_or(day > last_session) AS surrounded
    FROM (SELECT DISTINCT last_session FROM internal.landings)
    JOIN hong_kong ON day BETWEEN last_session - 4 AND last_session + 4
    GROUP BY last_session
), judged AS (
    SELECT *, trade_date <= (SELECT max(trade_date) FROM daily_bars WHERE NOT provisional) AS passed
    FROM internal.landings JOIN sums USING (symbol, after, until)
    LEFT JOIN sessions USING (last_session)
)
SELECT portfolio, run_date, symbol,
    CASE
        WHEN unlisted OR unusable THEN NULL
        WHEN declared OR latest >= last_session OR (latest IS NOT NULL AND NOT on_exchange) THEN total
        WHEN NOT on_exchange THEN CASE WHEN passed AND (may_stand OR hold OR was_suspended) THEN 0 END
        WHEN last_session IS NULL THEN CASE WHEN passed THEN total END
        WHEN surrounded AND NOT arrived THEN total
        WHEN arrived AND (hold OR (was_suspended AND latest IS NULL)) THEN total
    END AS log_move
FROM judged;
COMMENT ON VIEW internal.landed_returns IS 'The move of each series with days of its own, on the day forecast';
COMMENT ON COLUMN internal.landed_returns.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.landed_returns.run_date IS 'Day of the run';
COMMENT ON COLUMN internal.landed_returns.symbol IS 'The series';
COMMENT ON COLUMN internal.landed_returns.log_move IS 'The sum of its log returns that land on that day; null while it is unknown';

-- The rule of the return panel and of tickvar/risk/outcomes.py, for the one day after a run.
CREATE OR REPLACE VIEW internal.daily_outcomes AS
WITH mainland AS NOT MATERIALIZED (
    FROM day_bars WHERE right(symbol, 3) NOT IN ('.HK', '.HI', '.FX', '.OF')
), closed AS (
    SELECT DISTINCT trade_date FROM mainland
    WHERE trade_date >= (SELECT min(trade_date) FROM holdings) AND NOT provisional AND NOT quarantined
), second_symbol AS (
    SELECT symbol FROM day_bars WHERE symbol <> (SELECT symbol FROM day_bars LIMIT 1) LIMIT 1
), held AS (
    SELECT *, trade_date IN (FROM closed) OR (
            NOT EXISTS (FROM second_symbol) AND trade_date <= (SELECT max(trade_date) FROM closed)
        ) AS loaded
    FROM holdings WHERE frequency = 'daily'
), own_moves AS (
    SELECT portfolio, run_date, trade_date, symbol, holding, weight, exchange_rate,
        coalesce(gross_exposure, abs(weight)) AS size,
        CASE
            WHEN revalued THEN r.simple_return
            WHEN l.landed THEN exp(l.log_move) - 1
            WHEN unlisted THEN CASE WHEN loaded THEN 0.0 END
            WHEN b.quarantined OR b.provisional THEN NULL
            WHEN NOT b.quarantined THEN exp(log_return) - 1
            WHEN s.declared OR (hold_if_missing AND loaded) THEN 0.0
        END AS move
    FROM held
    LEFT JOIN (
        SELECT portfolio, run_date, trade_date, symbol, min(simple_return) AS simple_return
        FROM internal.revalued_returns GROUP BY ALL
    ) r USING (portfolio, run_date, trade_date, symbol)
    LEFT JOIN internal.joined_bars b USING (symbol, trade_date)
    LEFT JOIN (SELECT DISTINCT symbol, trade_date, true AS declared FROM internal.joined_suspensions) s
        USING (symbol, trade_date)
    LEFT JOIN (SELECT *, true AS landed FROM internal.landed_returns) l
        USING (portfolio, run_date, symbol)
), cells AS (
    SELECT o.* EXCLUDE (move),
        CASE WHEN exchange_rate IS NULL THEN move ELSE (1 + move) * exp(log_move) - 1 END AS move
    FROM own_moves o LEFT JOIN internal.landed_returns l
        ON l.portfolio = o.portfolio AND l.run_date = o.run_date AND l.symbol = exchange_rate
)
SELECT portfolio, run_date, trade_date,
    -- In a fixed order, so that the last bit does not depend on the plan.
    list_sum(list(weight * move ORDER BY symbol, holding)) AS realized_return,
    list_sum(list(size * (move IS NULL)::INTEGER ORDER BY symbol, holding))
        / list_sum(list(size ORDER BY symbol, holding)) AS missing_share
FROM cells
GROUP BY portfolio, run_date, trade_date
HAVING missing_share <= 0.05 + 1e-9;
COMMENT ON VIEW internal.daily_outcomes IS 'Each daily book, once at most 5% of its gross exposure has no return';
COMMENT ON COLUMN internal.daily_outcomes.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.daily_outcomes.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN internal.daily_outcomes.trade_date IS 'The day forecast';
COMMENT ON COLUMN internal.daily_outcomes.realized_return IS 'Simple return of the book, with nothing for the holdings that have no return';
COMMENT ON COLUMN internal.daily_outcomes.missing_share IS 'The share of the gross exposure that has no return';

CREATE OR REPLACE VIEW forecasts AS
SELECT
    f.portfolio, f.run_date, f.trade_date, f.horizon, f.model, f.level, f.made_at,
    CASE WHEN o.realized_return IS NULL THEN f.resolved_at ELSE f.trade_date + f.made_at::TIME END
        AS resolved_at,
    f.expected_seconds, f.var, f.es,
    coalesce(o.realized_return, f.realized_return) AS realized_return,
    coalesce(o.realized_return, f.realized_return) < -f.var AS breach,
    CASE WHEN o.realized_return IS NULL THEN f.status ELSE 'resolved' END AS status,
    f.tracking_factor,
    f.var * f.portfolio_value AS var_yuan,
    f.es * f.portfolio_value AS es_yuan,
    coalesce(o.missing_share, f.missing_share) AS missing_share,
    s.partial
FROM internal.forecasts f
LEFT JOIN risk_sources s
    ON s.portfolio = f.portfolio AND s.run_date = f.run_date AND s.horizon = f.horizon
LEFT JOIN internal.daily_outcomes o
    ON o.portfolio = f.portfolio AND o.run_date = f.run_date AND o.trade_date = f.trade_date;
COMMENT ON VIEW forecasts IS 'One row per step, model and level';
COMMENT ON COLUMN forecasts.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN forecasts.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN forecasts.trade_date IS 'The day forecast';
COMMENT ON COLUMN forecasts.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN forecasts.model IS 'filter+margin+dependence, or a whole-portfolio model';
COMMENT ON COLUMN forecasts.level IS 'Confidence level, such as 0.99';
COMMENT ON COLUMN forecasts.made_at IS 'When the forecast was made, exchange time; it uses nothing later';
COMMENT ON COLUMN forecasts.resolved_at IS 'When the outcome became known';
COMMENT ON COLUMN forecasts.expected_seconds IS 'Expected length of an intraday step';
COMMENT ON COLUMN forecasts.var IS 'Value-at-Risk: minus the return quantile, as a fraction of portfolio value';
COMMENT ON COLUMN forecasts.es IS 'Expected shortfall: minus the mean return beyond the quantile';
COMMENT ON COLUMN forecasts.realized_return IS 'The portfolio''s return over the step; null until it is known';
COMMENT ON COLUMN forecasts.breach IS 'realized_return < -var; null until the outcome is known';
COMMENT ON COLUMN forecasts.status IS 'open, resolved (at least 95% of the gross exposure has a return), or expired (the half-day ended first)';
COMMENT ON COLUMN forecasts.tracking_factor IS 'What coverage tracking multiplied VaR and ES by; headline only';
COMMENT ON COLUMN forecasts.var_yuan IS 'VaR in yuan, where the portfolio has a value';
COMMENT ON COLUMN forecasts.es_yuan IS 'ES in yuan, where the portfolio has a value';
COMMENT ON COLUMN forecasts.missing_share IS 'The share of the gross exposure that has no return and is left out of realized_return; null until the outcome is known';
COMMENT ON COLUMN forecasts.partial IS 'As in risk_sources: true where the figure leaves out over 10% of net assets, or anything of unknown size';
