-- Results of portfolio-days, and their backtests.

CREATE SCHEMA IF NOT EXISTS internal;

CREATE TABLE runs (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    status VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    data_digest VARCHAR NOT NULL,
    holdings_digest VARCHAR NOT NULL,
    settings_digest VARCHAR NOT NULL,
    model_version INTEGER NOT NULL,
    version VARCHAR NOT NULL,
    crashed BOOLEAN NOT NULL,
    flow_run_id VARCHAR,
    read_at TIMESTAMP NOT NULL
);
COMMENT ON TABLE runs IS 'One row per portfolio-day';
COMMENT ON COLUMN runs.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN runs.trade_date IS 'Day of the run; it owns that day''s intraday forecasts and the next day''s 1d forecast';
COMMENT ON COLUMN runs.status IS 'completed, provisional (the data ends before the close), skipped, or failed (in whole or in part)';
COMMENT ON COLUMN runs.message IS 'Errors and warnings, one a line';
COMMENT ON COLUMN runs.fingerprint IS 'Hash of the data, the holdings, the settings and the model version';
COMMENT ON COLUMN runs.data_digest IS 'Hash of the data that the day reads';
COMMENT ON COLUMN runs.holdings_digest IS 'Hash of the weights and the value';
COMMENT ON COLUMN runs.settings_digest IS 'Hash of the settings that bear on the numbers';
COMMENT ON COLUMN runs.model_version IS 'Rises with any release that moves a number';
COMMENT ON COLUMN runs.version IS 'Release of tickvar';
COMMENT ON COLUMN runs.crashed IS 'A part failed for a cause other than the data, so the next run tries again';
COMMENT ON COLUMN runs.flow_run_id IS 'Prefect flow run';
COMMENT ON COLUMN runs.read_at IS 'When the inputs were read, UTC';

CREATE TABLE run_notices (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    severity VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    horizon VARCHAR,
    model VARCHAR,
    symbol VARCHAR,
    share DOUBLE,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE run_notices IS 'What a person should know about a portfolio-day';
COMMENT ON COLUMN run_notices.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN run_notices.trade_date IS 'Trading day';
COMMENT ON COLUMN run_notices.severity IS 'error (a forecast is missing), warning or note';
COMMENT ON COLUMN run_notices.kind IS 'Cause in a word, such as missing_data, suspended or not_converged';
COMMENT ON COLUMN run_notices.horizon IS 'Horizon concerned, if only one is';
COMMENT ON COLUMN run_notices.model IS 'Models concerned, if only some are';
COMMENT ON COLUMN run_notices.symbol IS 'Holding concerned, if only one is';
COMMENT ON COLUMN run_notices.share IS 'That holding''s part of the gross exposure';
COMMENT ON COLUMN run_notices.message IS 'In words';

CREATE TABLE holdings (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    frequency VARCHAR NOT NULL,
    symbol VARCHAR NOT NULL,
    weight DOUBLE NOT NULL,
    portfolio_value DOUBLE,
    hold_if_missing BOOLEAN NOT NULL
);
COMMENT ON TABLE holdings IS 'The book that each forecast is for';
COMMENT ON COLUMN holdings.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN holdings.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN holdings.trade_date IS 'Day on which the book is held';
COMMENT ON COLUMN holdings.frequency IS 'intraday or daily';
COMMENT ON COLUMN holdings.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN holdings.weight IS 'Fraction of portfolio value; negative is short';
COMMENT ON COLUMN holdings.portfolio_value IS 'Value of the portfolio in yuan, where it is known';
COMMENT ON COLUMN holdings.hold_if_missing IS 'With no data that day, the holding counts as suspended and returns zero';

CREATE TABLE price_events (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    occurred_at TIMESTAMP NOT NULL,
    price DOUBLE NOT NULL,
    threshold_ticks INTEGER NOT NULL,
    duration_seconds DOUBLE,
    adjusted_duration DOUBLE,
    expected_duration DOUBLE,
    variance_per_second DOUBLE
);
COMMENT ON TABLE price_events IS 'Trades that moved the price by more than the threshold';
COMMENT ON COLUMN price_events.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN price_events.trade_date IS 'Trading day';
COMMENT ON COLUMN price_events.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN price_events.occurred_at IS 'Time of the event';
COMMENT ON COLUMN price_events.price IS 'Volume-weighted price of the trades at that time';
COMMENT ON COLUMN price_events.threshold_ticks IS 'The move that an event must exceed, in ticks';
COMMENT ON COLUMN price_events.duration_seconds IS 'Since the event before; null for a half-day''s first';
COMMENT ON COLUMN price_events.adjusted_duration IS 'Duration divided by the intraday pattern';
COMMENT ON COLUMN price_events.expected_duration IS 'The ACD model''s expected adjusted duration';
COMMENT ON COLUMN price_events.variance_per_second IS 'ACD variance of the log price after the event';

CREATE TABLE intraday_patterns (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    subject VARCHAR NOT NULL,
    half_day VARCHAR NOT NULL,
    bin_start TIME NOT NULL,
    durations INTEGER NOT NULL,
    mean_seconds DOUBLE,
    fitted_seconds DOUBLE NOT NULL
);
COMMENT ON TABLE intraday_patterns IS 'Mean duration by time of day, over the fit window';
COMMENT ON COLUMN intraday_patterns.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN intraday_patterns.trade_date IS 'Trading day';
COMMENT ON COLUMN intraday_patterns.subject IS 'A symbol for its price events, or portfolio for refresh times';
COMMENT ON COLUMN intraday_patterns.half_day IS 'morning or afternoon';
COMMENT ON COLUMN intraday_patterns.bin_start IS 'Start of the 30-minute bin';
COMMENT ON COLUMN intraday_patterns.durations IS 'Durations that start in the bin';
COMMENT ON COLUMN intraday_patterns.mean_seconds IS 'Their mean; null for an empty bin';
COMMENT ON COLUMN intraday_patterns.fitted_seconds IS 'The spline at the middle of the bin';

CREATE TABLE refresh_returns (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    started_at TIMESTAMP NOT NULL,
    refreshed_at TIMESTAMP NOT NULL,
    log_return DOUBLE
);
COMMENT ON TABLE refresh_returns IS 'Each asset between two refresh times';
COMMENT ON COLUMN refresh_returns.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN refresh_returns.trade_date IS 'Trading day';
COMMENT ON COLUMN refresh_returns.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN refresh_returns.started_at IS 'The refresh time before';
COMMENT ON COLUMN refresh_returns.refreshed_at IS 'When every asset had had another event';
COMMENT ON COLUMN refresh_returns.log_return IS 'Between the asset''s latest events at those times';

CREATE TABLE descriptive_statistics (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    horizon VARCHAR,
    subject VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    statistic VARCHAR NOT NULL,
    value DOUBLE,
    p_value DOUBLE
);
COMMENT ON TABLE descriptive_statistics IS 'Durations and returns over the fit window';
COMMENT ON COLUMN descriptive_statistics.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN descriptive_statistics.trade_date IS 'Trading day';
COMMENT ON COLUMN descriptive_statistics.horizon IS 'Null for one asset''s durations, which serve every intraday horizon';
COMMENT ON COLUMN descriptive_statistics.subject IS 'A symbol, or portfolio';
COMMENT ON COLUMN descriptive_statistics.series IS 'raw durations, adjusted durations, refresh times or returns';
COMMENT ON COLUMN descriptive_statistics.statistic IS 'Name of the figure or test';
COMMENT ON COLUMN descriptive_statistics.value IS 'Its value';
COMMENT ON COLUMN descriptive_statistics.p_value IS 'P value; null where there is none';

CREATE TABLE correlations (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    horizon VARCHAR NOT NULL,
    filter VARCHAR NOT NULL,
    symbol VARCHAR NOT NULL,
    other_symbol VARCHAR NOT NULL,
    kendall DOUBLE,
    kendall_z DOUBLE,
    pearson DOUBLE,
    pearson_t DOUBLE
);
COMMENT ON TABLE correlations IS 'Between filtered residuals, over the fit window';
COMMENT ON COLUMN correlations.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN correlations.trade_date IS 'Trading day';
COMMENT ON COLUMN correlations.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN correlations.filter IS 'Filter that gave the residuals';
COMMENT ON COLUMN correlations.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN correlations.other_symbol IS 'The other of the pair';
COMMENT ON COLUMN correlations.kendall IS 'Kendall''s tau';
COMMENT ON COLUMN correlations.kendall_z IS 'Its z statistic';
COMMENT ON COLUMN correlations.pearson IS 'Pearson''s correlation';
COMMENT ON COLUMN correlations.pearson_t IS 'Its t statistic';

CREATE TABLE fits (
    fit_id VARCHAR NOT NULL,
    horizon VARCHAR,
    stage VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    symbols VARCHAR[] NOT NULL,
    window_start DATE NOT NULL,
    window_end DATE NOT NULL,
    observations INTEGER NOT NULL,
    loglik DOUBLE,
    aic DOUBLE,
    bic DOUBLE,
    converged BOOLEAN NOT NULL,
    note VARCHAR NOT NULL
);
COMMENT ON TABLE fits IS 'One row per fit; run_fits says which portfolio-days use it';
COMMENT ON COLUMN fits.fit_id IS 'Hash of the model, its sample and the model version';
COMMENT ON COLUMN fits.horizon IS 'Null for one asset''s ACD, which serves every intraday horizon';
COMMENT ON COLUMN fits.stage IS 'acd, filter, margin, dependence or realized';
COMMENT ON COLUMN fits.model IS 'The ACD law, or the parts up to this stage: gjr, gjr+evt, gjr+evt+t';
COMMENT ON COLUMN fits.subject IS 'A symbol, or portfolio';
COMMENT ON COLUMN fits.symbols IS 'Assets in the order that parameter names count them, from 1';
COMMENT ON COLUMN fits.window_start IS 'First day of the fit window';
COMMENT ON COLUMN fits.window_end IS 'Last day of the fit window';
COMMENT ON COLUMN fits.observations IS 'Size of the sample';
COMMENT ON COLUMN fits.loglik IS 'Log-likelihood';
COMMENT ON COLUMN fits.aic IS 'Akaike information criterion';
COMMENT ON COLUMN fits.bic IS 'Bayesian information criterion';
COMMENT ON COLUMN fits.converged IS 'Whether the search or the chain converged';
COMMENT ON COLUMN fits.note IS 'What is odd about the fit, if anything';

CREATE TABLE run_fits (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    fit_id VARCHAR NOT NULL
);
COMMENT ON TABLE run_fits IS 'The fits that each portfolio-day uses';
COMMENT ON COLUMN run_fits.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN run_fits.trade_date IS 'Trading day';
COMMENT ON COLUMN run_fits.fit_id IS 'Hash of the model, its sample and the model version';

CREATE TABLE fit_parameters (
    fit_id VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    estimate DOUBLE,
    std_error DOUBLE,
    z DOUBLE,
    p_value DOUBLE
);
COMMENT ON TABLE fit_parameters IS 'One row per estimate';
COMMENT ON COLUMN fit_parameters.fit_id IS 'Hash of the model, its sample and the model version';
COMMENT ON COLUMN fit_parameters.parameter IS 'Name of the parameter';
COMMENT ON COLUMN fit_parameters.estimate IS 'Its estimate; for sv, the posterior mean';
COMMENT ON COLUMN fit_parameters.std_error IS 'Standard error; null at a bound';
COMMENT ON COLUMN fit_parameters.z IS 'Estimate divided by its standard error';
COMMENT ON COLUMN fit_parameters.p_value IS 'Two-sided, against zero';

CREATE TABLE fit_diagnostics (
    fit_id VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    statistic DOUBLE,
    p_value DOUBLE
);
COMMENT ON TABLE fit_diagnostics IS 'One row per test of a fit, or figure about it';
COMMENT ON COLUMN fit_diagnostics.fit_id IS 'Hash of the model, its sample and the model version';
COMMENT ON COLUMN fit_diagnostics.name IS 'Name of the test or figure';
COMMENT ON COLUMN fit_diagnostics.statistic IS 'Its value';
COMMENT ON COLUMN fit_diagnostics.p_value IS 'P value; null where there is none';

CREATE TABLE fit_paths (
    fit_id VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    name VARCHAR NOT NULL,
    value DOUBLE
);
COMMENT ON TABLE fit_paths IS 'Conditional moments and correlations over the window of a daily fit';
COMMENT ON COLUMN fit_paths.fit_id IS 'Hash of the model, its sample and the model version';
COMMENT ON COLUMN fit_paths.trade_date IS 'Trading day';
COMMENT ON COLUMN fit_paths.name IS 'A conditional moment, or rho and a pair';
COMMENT ON COLUMN fit_paths.value IS 'Its value on that day, from earlier days alone';

CREATE TABLE forecast_paths (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    fit_id VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    name VARCHAR NOT NULL,
    value DOUBLE
);
COMMENT ON TABLE forecast_paths IS 'The same figures on each day forecast';
COMMENT ON COLUMN forecast_paths.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN forecast_paths.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN forecast_paths.fit_id IS 'Hash of the model, its sample and the model version';
COMMENT ON COLUMN forecast_paths.trade_date IS 'Trading day';
COMMENT ON COLUMN forecast_paths.name IS 'A conditional moment, or rho and a pair';
COMMENT ON COLUMN forecast_paths.value IS 'Its value on that day, from earlier days alone';

CREATE TABLE internal.fit_states (
    fit_id VARCHAR NOT NULL,
    model_version INTEGER NOT NULL,
    state VARCHAR NOT NULL
);
COMMENT ON TABLE internal.fit_states IS 'Daily fits, kept to be run forward';
COMMENT ON COLUMN internal.fit_states.fit_id IS 'Hash of the model, its sample and the model version';
COMMENT ON COLUMN internal.fit_states.model_version IS 'Only this version loads the state';
COMMENT ON COLUMN internal.fit_states.state IS 'The fit as JSON';

CREATE TABLE internal.forecasts (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    horizon VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    made_at TIMESTAMP NOT NULL,
    resolved_at TIMESTAMP,
    expected_seconds DOUBLE,
    var DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    realized_return DOUBLE,
    status VARCHAR NOT NULL,
    tracking_factor DOUBLE,
    portfolio_value DOUBLE
);
COMMENT ON TABLE internal.forecasts IS 'Forecasts as they were made; the view forecasts joins in daily outcomes';
COMMENT ON COLUMN internal.forecasts.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.forecasts.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN internal.forecasts.trade_date IS 'The day forecast';
COMMENT ON COLUMN internal.forecasts.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN internal.forecasts.model IS 'filter+margin+dependence, or a whole-portfolio model';
COMMENT ON COLUMN internal.forecasts.level IS 'Confidence level, such as 0.99';
COMMENT ON COLUMN internal.forecasts.made_at IS 'When the forecast was made, exchange time; it uses nothing later';
COMMENT ON COLUMN internal.forecasts.resolved_at IS 'When the outcome became known';
COMMENT ON COLUMN internal.forecasts.expected_seconds IS 'Expected length of an intraday step';
COMMENT ON COLUMN internal.forecasts.var IS 'Value-at-Risk: minus the return quantile, as a fraction of portfolio value';
COMMENT ON COLUMN internal.forecasts.es IS 'Expected shortfall: minus the mean return beyond the quantile';
COMMENT ON COLUMN internal.forecasts.realized_return IS 'The portfolio''s return over the step; null until it is known';
COMMENT ON COLUMN internal.forecasts.status IS 'open, resolved, or expired (the half-day ended first)';
COMMENT ON COLUMN internal.forecasts.tracking_factor IS 'What coverage tracking multiplied VaR and ES by; headline only';
COMMENT ON COLUMN internal.forecasts.portfolio_value IS 'Value of the portfolio in yuan, where it is known';

CREATE TABLE risk_contributions (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    horizon VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    made_at TIMESTAMP NOT NULL,
    symbol VARCHAR NOT NULL,
    var_contribution DOUBLE NOT NULL,
    es_contribution DOUBLE NOT NULL
);
COMMENT ON TABLE risk_contributions IS 'Euler shares of headline, which sum to its VaR and ES';
COMMENT ON COLUMN risk_contributions.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN risk_contributions.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN risk_contributions.trade_date IS 'The day forecast';
COMMENT ON COLUMN risk_contributions.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN risk_contributions.model IS 'filter+margin+dependence, or a whole-portfolio model';
COMMENT ON COLUMN risk_contributions.level IS 'Confidence level, such as 0.99';
COMMENT ON COLUMN risk_contributions.made_at IS 'When the forecast was made, exchange time; it uses nothing later';
COMMENT ON COLUMN risk_contributions.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN risk_contributions.var_contribution IS 'The asset''s part of VaR, as a fraction of portfolio value';
COMMENT ON COLUMN risk_contributions.es_contribution IS 'The asset''s part of ES, as a fraction of portfolio value';

CREATE TABLE frontiers (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    point INTEGER NOT NULL,
    expected_return DOUBLE NOT NULL,
    var DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    symbol VARCHAR NOT NULL,
    weight DOUBLE NOT NULL
);
COMMENT ON TABLE frontiers IS 'Long-only portfolios of least ES, from the returns simulated for the next day';
COMMENT ON COLUMN frontiers.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN frontiers.trade_date IS 'Day of the run';
COMMENT ON COLUMN frontiers.model IS 'filter+margin+dependence, or a whole-portfolio model';
COMMENT ON COLUMN frontiers.level IS 'Confidence level, such as 0.99';
COMMENT ON COLUMN frontiers.point IS 'Place on the frontier, from 1';
COMMENT ON COLUMN frontiers.expected_return IS 'Mean simulated return at that point';
COMMENT ON COLUMN frontiers.var IS 'Value-at-Risk: minus the return quantile, as a fraction of portfolio value';
COMMENT ON COLUMN frontiers.es IS 'Expected shortfall: minus the mean return beyond the quantile';
COMMENT ON COLUMN frontiers.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN frontiers.weight IS 'The asset''s weight at that point';

CREATE TABLE replaced_forecasts (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    horizon VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    made_at TIMESTAMP NOT NULL,
    var DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    realized_return DOUBLE,
    new_var DOUBLE,
    fingerprint VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    replaced_at TIMESTAMP NOT NULL
);
COMMENT ON TABLE replaced_forecasts IS 'Forecasts that a later run changed or withdrew, and why';
COMMENT ON COLUMN replaced_forecasts.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN replaced_forecasts.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN replaced_forecasts.trade_date IS 'The day forecast';
COMMENT ON COLUMN replaced_forecasts.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN replaced_forecasts.model IS 'filter+margin+dependence, or a whole-portfolio model';
COMMENT ON COLUMN replaced_forecasts.level IS 'Confidence level, such as 0.99';
COMMENT ON COLUMN replaced_forecasts.made_at IS 'When the forecast was made, exchange time; it uses nothing later';
COMMENT ON COLUMN replaced_forecasts.var IS 'Value-at-Risk: minus the return quantile, as a fraction of portfolio value';
COMMENT ON COLUMN replaced_forecasts.es IS 'Expected shortfall: minus the mean return beyond the quantile';
COMMENT ON COLUMN replaced_forecasts.realized_return IS 'The intraday outcome as it was then';
COMMENT ON COLUMN replaced_forecasts.new_var IS 'VaR that took its place; null if none did';
COMMENT ON COLUMN replaced_forecasts.fingerprint IS 'Of the run that was replaced';
COMMENT ON COLUMN replaced_forecasts.reason IS 'What changed';
COMMENT ON COLUMN replaced_forecasts.replaced_at IS 'When, UTC';

CREATE TABLE backtests (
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
COMMENT ON TABLE backtests IS 'Tests of all resolved forecasts, replaced whenever those change';
COMMENT ON COLUMN backtests.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN backtests.as_of IS 'Newest day with a resolved forecast on this horizon';
COMMENT ON COLUMN backtests.span IS 'day, 250d (the trailing 250 days) or all';
COMMENT ON COLUMN backtests.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN backtests.model IS 'filter+margin+dependence, or a whole-portfolio model';
COMMENT ON COLUMN backtests.against IS 'The other model, in a comparison';
COMMENT ON COLUMN backtests.level IS 'Confidence level, such as 0.99';
COMMENT ON COLUMN backtests.observations IS 'Resolved forecasts tested';
COMMENT ON COLUMN backtests.breaches IS 'Those whose loss exceeded VaR';
COMMENT ON COLUMN backtests.test IS 'Such as kupiec, independence, conditional_coverage or traffic_light';
COMMENT ON COLUMN backtests.statistic IS 'Its value';
COMMENT ON COLUMN backtests.p_value IS 'Null where the test has none, or too little data';
COMMENT ON COLUMN backtests.passed IS 'At the 5% significance level; null where that does not apply';
COMMENT ON COLUMN backtests.note IS 'The traffic light''s colour, or why there is no p value';

CREATE TABLE internal.backtest_inputs (
    portfolio VARCHAR NOT NULL,
    digest VARCHAR NOT NULL
);
COMMENT ON TABLE internal.backtest_inputs IS 'What the stored backtests were computed from';
COMMENT ON COLUMN internal.backtest_inputs.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.backtest_inputs.digest IS 'Hash of the resolved forecasts';

-- A view, so that a late or corrected bar reaches every outcome that it bears on.
CREATE VIEW internal.daily_outcomes AS
SELECT portfolio, run_date, trade_date,
    -- In a fixed order, so that the last bit does not depend on the plan.
    list_sum(list(weight * (exp(coalesce(log_return, 0)) - 1) ORDER BY symbol)) AS realized_return
FROM holdings
LEFT JOIN day_bars b USING (symbol, trade_date)
WHERE frequency = 'daily'
GROUP BY portfolio, run_date, trade_date
HAVING bool_and(
    CASE WHEN b.quarantined IS NULL
        -- No bar is a suspension once the market has closed that day; before, the files are late.
        THEN hold_if_missing AND trade_date <= (
            SELECT coalesce(max(trade_date), DATE '1990-01-01') FROM daily_bars WHERE NOT provisional
        )
        ELSE NOT b.quarantined AND NOT b.provisional AND log_return IS NOT NULL
    END
);
COMMENT ON VIEW internal.daily_outcomes IS 'Each daily book, once the return of every holding is known';
COMMENT ON COLUMN internal.daily_outcomes.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.daily_outcomes.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN internal.daily_outcomes.trade_date IS 'The day forecast';
COMMENT ON COLUMN internal.daily_outcomes.realized_return IS 'Sum of weight times simple return';

CREATE VIEW forecasts AS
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
    f.es * f.portfolio_value AS es_yuan
FROM internal.forecasts f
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
COMMENT ON COLUMN forecasts.status IS 'open, resolved, or expired (the half-day ended first)';
COMMENT ON COLUMN forecasts.tracking_factor IS 'What coverage tracking multiplied VaR and ES by; headline only';
COMMENT ON COLUMN forecasts.var_yuan IS 'VaR in yuan, where the portfolio has a value';
COMMENT ON COLUMN forecasts.es_yuan IS 'ES in yuan, where the portfolio has a value';
