-- Studies, kept apart from the daily forecasts.

CREATE TABLE studies (
    study_id VARCHAR NOT NULL,
    portfolio VARCHAR NOT NULL,
    start_date DATE NOT NULL,
    split_date DATE NOT NULL,
    end_date DATE NOT NULL,
    status VARCHAR NOT NULL,
    symbols VARCHAR[] NOT NULL,
    weights DOUBLE[] NOT NULL,
    settings VARCHAR NOT NULL,
    model_version INTEGER NOT NULL,
    version VARCHAR NOT NULL,
    flow_run_id VARCHAR,
    stored_at TIMESTAMP NOT NULL
);
COMMENT ON TABLE studies IS 'One row per study; running it again replaces it';
COMMENT ON COLUMN studies.study_id IS 'Hash of the portfolio''s name and the three dates';
COMMENT ON COLUMN studies.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN studies.start_date IS 'First day asked for';
COMMENT ON COLUMN studies.split_date IS 'First day out of sample';
COMMENT ON COLUMN studies.end_date IS 'Last day asked for';
COMMENT ON COLUMN studies.status IS 'completed, or failed (in whole or in part)';
COMMENT ON COLUMN studies.symbols IS 'Holdings on the split day, held throughout';
COMMENT ON COLUMN studies.weights IS 'Their fractions of value';
COMMENT ON COLUMN studies.settings IS 'The portfolio''s settings, as JSON';
COMMENT ON COLUMN studies.model_version IS 'Rises with any release that moves a number';
COMMENT ON COLUMN studies.version IS 'Release of tickvar';
COMMENT ON COLUMN studies.flow_run_id IS 'Prefect flow run';
COMMENT ON COLUMN studies.stored_at IS 'When it was stored, UTC';

CREATE TABLE study_notices (
    study_id VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    horizon VARCHAR,
    model VARCHAR,
    symbol VARCHAR,
    share DOUBLE,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE study_notices IS 'What a person should know about a study';
COMMENT ON COLUMN study_notices.study_id IS 'The study, as in studies';
COMMENT ON COLUMN study_notices.severity IS 'error (a forecast or table is missing), warning or note';
COMMENT ON COLUMN study_notices.kind IS 'Cause in a word, such as skipped, quarantined or fit_failed';
COMMENT ON COLUMN study_notices.horizon IS 'Horizon concerned, if only one is';
COMMENT ON COLUMN study_notices.model IS 'Models concerned';
COMMENT ON COLUMN study_notices.symbol IS 'Holding concerned';
COMMENT ON COLUMN study_notices.share IS 'That holding''s part of the gross exposure';
COMMENT ON COLUMN study_notices.message IS 'The notice in words';

CREATE TABLE study_forecasts (
    study_id VARCHAR NOT NULL,
    horizon VARCHAR NOT NULL,
    sample VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    trade_date DATE NOT NULL,
    made_at TIMESTAMP NOT NULL,
    resolved_at TIMESTAMP,
    expected_seconds DOUBLE,
    var DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    realized_return DOUBLE,
    breach BOOLEAN,
    status VARCHAR NOT NULL,
    tracking_factor DOUBLE
);
COMMENT ON TABLE study_forecasts IS 'A study''s VaR and ES by step, model and level; in sample the fit has seen the outcome';
COMMENT ON COLUMN study_forecasts.study_id IS 'The study, as in studies';
COMMENT ON COLUMN study_forecasts.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN study_forecasts.sample IS 'in (before the split, the days fitted on) or out';
COMMENT ON COLUMN study_forecasts.model IS 'Name of the model';
COMMENT ON COLUMN study_forecasts.level IS 'Confidence level';
COMMENT ON COLUMN study_forecasts.trade_date IS 'Day forecast';
COMMENT ON COLUMN study_forecasts.made_at IS 'Start of the step, exchange time';
COMMENT ON COLUMN study_forecasts.resolved_at IS 'End of the step, exchange time';
COMMENT ON COLUMN study_forecasts.expected_seconds IS 'Expected length of an intraday step';
COMMENT ON COLUMN study_forecasts.var IS 'Value-at-Risk: a loss, as a fraction of value';
COMMENT ON COLUMN study_forecasts.es IS 'Expected shortfall: a loss, as a fraction of value';
COMMENT ON COLUMN study_forecasts.realized_return IS 'The portfolio''s return over the step';
COMMENT ON COLUMN study_forecasts.breach IS 'realized_return < -var';
COMMENT ON COLUMN study_forecasts.status IS 'resolved, expired (the half-day ended first) or unknown (data is missing or quarantined)';
COMMENT ON COLUMN study_forecasts.tracking_factor IS 'What coverage tracking multiplied the headline by';

CREATE TABLE study_backtests (
    study_id VARCHAR NOT NULL,
    horizon VARCHAR NOT NULL,
    sample VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    against VARCHAR,
    observations BIGINT NOT NULL,
    breaches BIGINT NOT NULL,
    test VARCHAR NOT NULL,
    statistic DOUBLE,
    p_value DOUBLE,
    passed BOOLEAN,
    note VARCHAR
);
COMMENT ON TABLE study_backtests IS 'A study''s tests by sample, model and level, over its resolved forecasts';
COMMENT ON COLUMN study_backtests.study_id IS 'The study, as in studies';
COMMENT ON COLUMN study_backtests.horizon IS 'event, a clock step such as 5m, or 1d';
COMMENT ON COLUMN study_backtests.sample IS 'in (before the split, the days fitted on) or out';
COMMENT ON COLUMN study_backtests.model IS 'Name of the model';
COMMENT ON COLUMN study_backtests.level IS 'Confidence level';
COMMENT ON COLUMN study_backtests.against IS 'The other model of a paired test';
COMMENT ON COLUMN study_backtests.observations IS 'Steps tested';
COMMENT ON COLUMN study_backtests.breaches IS 'Breaches among them';
COMMENT ON COLUMN study_backtests.test IS 'Name of the test, as in backtests';
COMMENT ON COLUMN study_backtests.statistic IS 'The test''s statistic';
COMMENT ON COLUMN study_backtests.p_value IS 'Null where the test has none, or too little data';
COMMENT ON COLUMN study_backtests.passed IS 'Null where there is no verdict';
COMMENT ON COLUMN study_backtests.note IS 'Why there is no verdict, or a traffic light''s zone';

CREATE TABLE study_fits (
    study_id VARCHAR NOT NULL,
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
COMMENT ON TABLE study_fits IS 'A study''s fits, all on the days before its split';
COMMENT ON COLUMN study_fits.study_id IS 'The study, as in studies';
COMMENT ON COLUMN study_fits.fit_id IS 'Hash of the fit''s identity and sample';
COMMENT ON COLUMN study_fits.horizon IS 'Null for a holding''s ACD model, which serves every intraday horizon';
COMMENT ON COLUMN study_fits.stage IS 'acd, filter, margin, dependence or realized';
COMMENT ON COLUMN study_fits.model IS 'The part, after the parts that feed it';
COMMENT ON COLUMN study_fits.subject IS 'A symbol, or portfolio';
COMMENT ON COLUMN study_fits.symbols IS 'The holdings that parameter names count, from one';
COMMENT ON COLUMN study_fits.window_start IS 'First day fitted on';
COMMENT ON COLUMN study_fits.window_end IS 'Last day fitted on';
COMMENT ON COLUMN study_fits.observations IS 'Size of the sample';
COMMENT ON COLUMN study_fits.loglik IS 'Log-likelihood';
COMMENT ON COLUMN study_fits.aic IS 'Akaike information criterion';
COMMENT ON COLUMN study_fits.bic IS 'Bayesian information criterion';
COMMENT ON COLUMN study_fits.converged IS 'Whether the search converged';
COMMENT ON COLUMN study_fits.note IS 'What is odd about the fit, if anything';

CREATE TABLE study_fit_parameters (
    study_id VARCHAR NOT NULL,
    fit_id VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    estimate DOUBLE,
    std_error DOUBLE,
    z DOUBLE,
    p_value DOUBLE
);
COMMENT ON TABLE study_fit_parameters IS 'Estimates of a study''s fits';
COMMENT ON COLUMN study_fit_parameters.study_id IS 'The study, as in studies';
COMMENT ON COLUMN study_fit_parameters.fit_id IS 'The fit, as in study_fits';
COMMENT ON COLUMN study_fit_parameters.parameter IS 'Name of the parameter';
COMMENT ON COLUMN study_fit_parameters.estimate IS 'Estimate, or posterior mean';
COMMENT ON COLUMN study_fit_parameters.std_error IS 'Standard error, or posterior SD; null at a bound';
COMMENT ON COLUMN study_fit_parameters.z IS 'estimate / std_error';
COMMENT ON COLUMN study_fit_parameters.p_value IS 'Two-sided, against zero';

CREATE TABLE study_fit_diagnostics (
    study_id VARCHAR NOT NULL,
    fit_id VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    statistic DOUBLE,
    p_value DOUBLE
);
COMMENT ON TABLE study_fit_diagnostics IS 'Tests and figures of a study''s fits';
COMMENT ON COLUMN study_fit_diagnostics.study_id IS 'The study, as in studies';
COMMENT ON COLUMN study_fit_diagnostics.fit_id IS 'The fit, as in study_fits';
COMMENT ON COLUMN study_fit_diagnostics.name IS 'Name of the test or figure';
COMMENT ON COLUMN study_fit_diagnostics.statistic IS 'Its value';
COMMENT ON COLUMN study_fit_diagnostics.p_value IS 'Null for a plain figure';

CREATE TABLE study_tables (
    study_id VARCHAR NOT NULL,
    table_name VARCHAR NOT NULL,
    row_number INTEGER NOT NULL,
    column_name VARCHAR NOT NULL,
    value DOUBLE,
    text VARCHAR
);
COMMENT ON TABLE study_tables IS 'The report''s other tables and the data of its figures, one row per cell that has a value';
COMMENT ON COLUMN study_tables.study_id IS 'The study, as in studies';
COMMENT ON COLUMN study_tables.table_name IS 'Name of the table, and of its CSV file';
COMMENT ON COLUMN study_tables.row_number IS 'Row, from one';
COMMENT ON COLUMN study_tables.column_name IS 'Column, as in the CSV file';
COMMENT ON COLUMN study_tables.value IS 'The cell, if it is a number';
COMMENT ON COLUMN study_tables.text IS 'The cell, if it is not';
