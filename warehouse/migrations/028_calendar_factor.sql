-- The calendar's part of a next-day forecast, and of its change since the run before.

ALTER TABLE internal.forecasts ADD COLUMN calendar_factor DOUBLE;
COMMENT ON COLUMN internal.forecasts.calendar_factor IS 'What a weekend, a holiday or the sessions of an exchange abroad multiply next-day VaR by: 1 before an ordinary night; null within the day, and for a run of an earlier release';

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
    s.partial,
    f.calendar_factor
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
COMMENT ON COLUMN forecasts.calendar_factor IS 'What a weekend, a holiday or the sessions of an exchange abroad multiply next-day VaR by: 1 before an ordinary night; null within the day, and for a run of an earlier release';

CREATE OR REPLACE VIEW var_changes AS
WITH figures AS (
    SELECT c.portfolio, c.run_date, earlier_date, c.model, c.level, c.var AS untraded_var, message,
        e.var AS earlier_var, n.var, e.portfolio_value AS earlier_value, n.portfolio_value AS value,
        NOT by_shares OR e.portfolio_value = n.portfolio_value AS in_fractions,
        by_shares OR e.portfolio_value = n.portfolio_value AS in_yuan,
        c.var * (1 - 1 / n.calendar_factor) AS calendar,
        e.var * (1 - 1 / e.calendar_factor) AS earlier_calendar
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
    message, partial,
    CASE WHEN in_fractions THEN calendar - earlier_calendar END AS from_calendar,
    CASE WHEN in_yuan THEN calendar * value - earlier_calendar * earlier_value END
        AS from_calendar_yuan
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
COMMENT ON COLUMN var_changes.from_market IS 'untraded_var less earlier_var: prices, volatility, the calendar and any refit; null with from_trades';
COMMENT ON COLUMN var_changes.from_trades_yuan IS 'The part of the change in yuan that trades made; null for weights whose portfolio value is unknown or changed';
COMMENT ON COLUMN var_changes.from_market_yuan IS 'The rest of the change in yuan';
COMMENT ON COLUMN var_changes.message IS 'Why the change is not split, if it is not';
COMMENT ON COLUMN var_changes.partial IS 'As in risk_sources: true where the figure leaves out over 10% of net assets, or anything of unknown size';
COMMENT ON COLUMN var_changes.from_calendar IS 'The part of from_market that the change in calendar_factor made. The untraded book is taken to have the factor of the book held';
COMMENT ON COLUMN var_changes.from_calendar_yuan IS 'The same part of from_market_yuan';
