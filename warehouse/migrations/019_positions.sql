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
