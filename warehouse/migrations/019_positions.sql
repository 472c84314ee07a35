-- A holding is a position, which need not be a weight on the return of its own price.
-- The views here avoid if(...), which DuckDB 1.x cannot read from a view that 2.x has stored.

ALTER TABLE holdings ADD COLUMN holding VARCHAR;
ALTER TABLE holdings ADD COLUMN gross_exposure DOUBLE;
ALTER TABLE holdings ADD COLUMN revalued BOOLEAN DEFAULT false;
ALTER TABLE risk_contributions ADD COLUMN holding VARCHAR;
ALTER TABLE stress_holdings ADD COLUMN holding VARCHAR;
COMMENT ON COLUMN holdings.holding IS 'The swap or other opaque holding that this is a leg of; null where the symbol is held directly';
COMMENT ON COLUMN holdings.gross_exposure IS 'Its part of the book''s gross exposure, as a fraction of portfolio value; null from earlier releases, where it is abs(weight)';
COMMENT ON COLUMN holdings.revalued IS 'Whether it has no price to follow, so that its outcome is worked out from the moves of its risk factors';
COMMENT ON COLUMN risk_contributions.holding IS 'The swap or other opaque holding that this is a leg of; null where the symbol is held directly';
COMMENT ON COLUMN stress_holdings.holding IS 'The swap or other opaque holding that this is a leg of; null where the symbol is held directly';

CREATE TABLE internal.revalued_returns (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    holding VARCHAR,
    simple_return DOUBLE,
    fingerprint VARCHAR NOT NULL,
    data_digest VARCHAR,
    holdings_digest VARCHAR,
    settings_digest VARCHAR,
    model_version INTEGER,
    crashed BOOLEAN,
    read_at TIMESTAMP,
    flow_run_id VARCHAR
);
COMMENT ON TABLE internal.revalued_returns IS 'The outcome of each holding that is revalued';
COMMENT ON COLUMN internal.revalued_returns.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.revalued_returns.run_date IS 'Day of the run that made the forecast';
COMMENT ON COLUMN internal.revalued_returns.trade_date IS 'The day forecast';
COMMENT ON COLUMN internal.revalued_returns.symbol IS 'The position';
COMMENT ON COLUMN internal.revalued_returns.holding IS 'As in holdings';
COMMENT ON COLUMN internal.revalued_returns.simple_return IS 'Its profit for a weight of one; null where the move of a risk factor is unknown';
COMMENT ON COLUMN internal.revalued_returns.fingerprint IS 'Hash of all that the day''s returns depend on';
COMMENT ON COLUMN internal.revalued_returns.data_digest IS 'As in runs';
COMMENT ON COLUMN internal.revalued_returns.holdings_digest IS 'As in runs';
COMMENT ON COLUMN internal.revalued_returns.settings_digest IS 'As in runs';
COMMENT ON COLUMN internal.revalued_returns.model_version IS 'As in runs';
COMMENT ON COLUMN internal.revalued_returns.crashed IS 'As in runs';
COMMENT ON COLUMN internal.revalued_returns.read_at IS 'As in runs';
COMMENT ON COLUMN internal.revalued_returns.flow_run_id IS 'As in runs';

-- The rule of the return panel and of tickvar/risk/outcomes.py, for the one day after a run.
CREATE OR REPLACE VIEW internal.daily_outcomes AS
WITH closed AS (
    SELECT DISTINCT trade_date FROM day_bars
    WHERE trade_date >= (SELECT min(trade_date) FROM holdings) AND NOT provisional AND NOT quarantined
), second_symbol AS (
    SELECT symbol FROM day_bars WHERE symbol <> (SELECT symbol FROM day_bars LIMIT 1) LIMIT 1
), held AS (
    SELECT *, trade_date IN (FROM closed) OR (
            NOT EXISTS (FROM second_symbol) AND trade_date <= (SELECT max(trade_date) FROM closed)
        ) AS loaded
    FROM holdings WHERE frequency = 'daily'
), cells AS (
    SELECT portfolio, run_date, trade_date, symbol, holding, weight,
        coalesce(gross_exposure, abs(weight)) AS size,
        CASE
            WHEN revalued THEN r.simple_return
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
    CASE WHEN o.realized_return IS NULL THEN f.resolved_at ELSE f.trade_date + TIME '15:00:00' END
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

-- A row counts only while the runs that it was compared with stand.
CREATE OR REPLACE VIEW var_changes AS
WITH figures AS (
    SELECT c.portfolio, c.run_date, earlier_date, c.model, c.level, c.var AS untraded_var, message,
        e.var AS earlier_var, n.var, e.portfolio_value AS earlier_value, n.portfolio_value AS value,
        NOT by_shares OR e.portfolio_value = n.portfolio_value AS in_fractions,
        by_shares OR e.portfolio_value = n.portfolio_value AS in_yuan
    FROM internal.comparisons c
    SEMI JOIN runs r ON (r.portfolio, r.trade_date, r.fingerprint) = (c.portfolio, c.run_date, run_fingerprint)
    SEMI JOIN runs b ON (b.portfolio, b.trade_date, b.fingerprint) = (c.portfolio, earlier_date, earlier_fingerprint)
    JOIN internal.forecasts n ON n.horizon = '1d' AND n.portfolio = c.portfolio
        AND n.run_date = c.run_date AND n.model = c.model AND n.level = c.level
    JOIN internal.forecasts e ON e.horizon = '1d' AND e.portfolio = c.portfolio
        AND e.run_date = earlier_date AND e.model = c.model AND e.level = c.level
    WHERE scenario = 'untraded'
)
SELECT portfolio, run_date, earlier_date, model, level, earlier_var, untraded_var, var,
    CASE WHEN in_fractions THEN var - untraded_var END AS from_trades,
    CASE WHEN in_fractions THEN untraded_var - earlier_var END AS from_market,
    CASE WHEN in_yuan THEN (var - untraded_var) * value END AS from_trades_yuan,
    CASE WHEN in_yuan THEN untraded_var * value - earlier_var * earlier_value END AS from_market_yuan,
    message, partial
FROM figures
LEFT JOIN (SELECT portfolio, run_date, partial FROM risk_sources WHERE horizon = '1d') s
    USING (portfolio, run_date);
COMMENT ON VIEW var_changes IS 'The change in next-day VaR since the run before, split into trades and the market';
COMMENT ON COLUMN var_changes.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN var_changes.run_date IS 'Day of the run: the last of a run or backfill';
COMMENT ON COLUMN var_changes.earlier_date IS 'Day of the run before';
COMMENT ON COLUMN var_changes.model IS 'The leading model';
COMMENT ON COLUMN var_changes.level IS 'Confidence level';
COMMENT ON COLUMN var_changes.earlier_var IS 'VaR of the run before, as a fraction of the portfolio''s value then';
COMMENT ON COLUMN var_changes.untraded_var IS 'VaR on run_date had nothing been traded, as a fraction of the portfolio''s value on run_date';
COMMENT ON COLUMN var_changes.var IS 'VaR on run_date, as a fraction of the portfolio''s value';
COMMENT ON COLUMN var_changes.from_trades IS 'var less untraded_var; null for positions in shares whose portfolio value changed';
COMMENT ON COLUMN var_changes.from_market IS 'untraded_var less earlier_var: prices, volatility and any refit; null with from_trades';
COMMENT ON COLUMN var_changes.from_trades_yuan IS 'The part of the change in yuan that trades made; null for weights whose portfolio value is unknown or changed';
COMMENT ON COLUMN var_changes.from_market_yuan IS 'The rest of the change in yuan';
COMMENT ON COLUMN var_changes.message IS 'Why the change is not split, if it is not';
COMMENT ON COLUMN var_changes.partial IS 'As in risk_sources: true where the figure leaves out over 10% of net assets, or anything of unknown size';

CREATE OR REPLACE VIEW hedge_effects AS
SELECT c.portfolio, c.run_date, c.model, c.level, c.var AS unhedged_var, n.var,
    c.var * portfolio_value AS unhedged_var_yuan, message, partial
FROM internal.comparisons c
SEMI JOIN runs r ON (r.portfolio, r.trade_date, r.fingerprint) = (c.portfolio, c.run_date, run_fingerprint)
JOIN internal.forecasts n ON n.horizon = '1d' AND n.portfolio = c.portfolio
    AND n.run_date = c.run_date AND n.model = c.model AND n.level = c.level
LEFT JOIN (SELECT portfolio, run_date, partial FROM risk_sources WHERE horizon = '1d') s
    ON s.portfolio = c.portfolio AND s.run_date = c.run_date
WHERE scenario = 'unhedged';
COMMENT ON VIEW hedge_effects IS 'Next-day VaR with and without the book''s index futures';
COMMENT ON COLUMN hedge_effects.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN hedge_effects.run_date IS 'Day of the run: the last of a run or backfill';
COMMENT ON COLUMN hedge_effects.model IS 'The leading model';
COMMENT ON COLUMN hedge_effects.level IS 'Confidence level';
COMMENT ON COLUMN hedge_effects.unhedged_var IS 'VaR without the futures, as a fraction of portfolio value';
COMMENT ON COLUMN hedge_effects.var IS 'VaR with them';
COMMENT ON COLUMN hedge_effects.unhedged_var_yuan IS 'VaR without the futures, in yuan';
COMMENT ON COLUMN hedge_effects.message IS 'Why there is no unhedged_var, if there is none';
COMMENT ON COLUMN hedge_effects.partial IS 'As in risk_sources: true where the figure leaves out over 10% of net assets, or anything of unknown size';
