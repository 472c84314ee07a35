-- The records of limit checks and of sign-offs. Their rows are never changed or deleted.

CREATE TABLE limit_checks (
    check_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    name VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    value DOUBLE,
    bound DOUBLE,
    warning DOUBLE,
    status VARCHAR NOT NULL,
    note VARCHAR,
    since DATE,
    cause VARCHAR,
    checked_at TIMESTAMP NOT NULL
);
COMMENT ON TABLE limit_checks IS 'Every check of a limit, with the bound that applied. A later run adds a row only where the check has changed';
COMMENT ON COLUMN limit_checks.check_id IS 'Rises with each row';
COMMENT ON COLUMN limit_checks.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN limit_checks.trade_date IS 'Day of the run, as in runs';
COMMENT ON COLUMN limit_checks.name IS 'The kind of limit, as its key in the settings';
COMMENT ON COLUMN limit_checks.subject IS 'The issuer, industry, horizon or stress period; empty for the whole book';
COMMENT ON COLUMN limit_checks.value IS 'The figure: a fraction, or the unit net asset value; null if there is none';
COMMENT ON COLUMN limit_checks.bound IS 'The limit that applied; null where the row records that it was taken away';
COMMENT ON COLUMN limit_checks.warning IS 'The warning level that applied, if any';
COMMENT ON COLUMN limit_checks.status IS 'ok, warning, breach, or unknown where it cannot be judged';
COMMENT ON COLUMN limit_checks.note IS 'Why it is unknown, or what the figure assumes';
COMMENT ON COLUMN limit_checks.since IS 'For a breach: its first day on record';
COMMENT ON COLUMN limit_checks.cause IS 'What started that breach: trades, prices (with subscriptions and redemptions), or a tighter limit; null if that cannot be told';
COMMENT ON COLUMN limit_checks.checked_at IS 'When it was checked, UTC';

CREATE VIEW current_limit_checks AS
FROM limit_checks
QUALIFY check_id = max(check_id) OVER (PARTITION BY portfolio, trade_date, name, subject)
    AND bound IS NOT NULL;
COMMENT ON VIEW current_limit_checks IS 'The newest check of each limit on each day';
COMMENT ON COLUMN current_limit_checks.check_id IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.portfolio IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.trade_date IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.name IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.subject IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.value IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.bound IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.warning IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.status IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.note IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.since IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.cause IS 'As in limit_checks';
COMMENT ON COLUMN current_limit_checks.checked_at IS 'As in limit_checks';

CREATE TABLE internal.signatures (
    sign_off_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    signed_by VARCHAR NOT NULL,
    signed_at TIMESTAMP NOT NULL,
    note VARCHAR,
    fingerprint VARCHAR NOT NULL,
    last_check_id BIGINT NOT NULL
);
COMMENT ON TABLE internal.signatures IS 'The rows behind sign_offs';
COMMENT ON COLUMN internal.signatures.sign_off_id IS 'Rises with each sign-off';
COMMENT ON COLUMN internal.signatures.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.signatures.trade_date IS 'Day of the run, as in runs';
COMMENT ON COLUMN internal.signatures.signed_by IS 'The name that was given, which is not verified';
COMMENT ON COLUMN internal.signatures.signed_at IS 'When it was signed, UTC';
COMMENT ON COLUMN internal.signatures.note IS 'What the signer wrote';
COMMENT ON COLUMN internal.signatures.fingerprint IS 'That of the run which was signed';
COMMENT ON COLUMN internal.signatures.last_check_id IS 'The signer saw the rows of limit_checks up to this one';

CREATE TABLE signed_figures (
    sign_off_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    horizon VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    made_at TIMESTAMP NOT NULL,
    var DOUBLE,
    es DOUBLE,
    portfolio_value DOUBLE,
    var_yuan DOUBLE,
    es_yuan DOUBLE,
    partial BOOLEAN NOT NULL
);
COMMENT ON TABLE signed_figures IS 'A copy of the forecasts that each sign-off covers';
COMMENT ON COLUMN signed_figures.sign_off_id IS 'As in sign_offs';
COMMENT ON COLUMN signed_figures.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN signed_figures.run_date IS 'Day of the run that was signed';
COMMENT ON COLUMN signed_figures.trade_date IS 'The day forecast';
COMMENT ON COLUMN signed_figures.horizon IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.model IS 'The leading model';
COMMENT ON COLUMN signed_figures.level IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.made_at IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.var IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.es IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.portfolio_value IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.var_yuan IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.es_yuan IS 'As in forecasts';
COMMENT ON COLUMN signed_figures.partial IS 'As in risk_sources';

CREATE VIEW sign_offs AS
WITH replaced AS (
    SELECT sign_off_id FROM signed_figures s
    ANTI JOIN (
        SELECT f.*, r.partial IS TRUE AS partial
        FROM internal.forecasts f LEFT JOIN risk_sources r USING (portfolio, run_date, horizon)
    ) n ON n.portfolio = s.portfolio AND n.run_date = s.run_date AND n.trade_date = s.trade_date
        AND n.horizon = s.horizon AND n.model = s.model AND n.level = s.level
        AND n.made_at = s.made_at AND n.var = s.var AND n.es = s.es AND n.partial = s.partial
        AND n.portfolio_value IS NOT DISTINCT FROM s.portfolio_value
), breached_since AS (
    SELECT sign_off_id FROM internal.signatures JOIN limit_checks USING (portfolio, trade_date)
    WHERE status = 'breach'
    GROUP BY sign_off_id, last_check_id, name, subject HAVING min(check_id) > last_check_id
)
SELECT *, sign_off_id IN (FROM replaced UNION FROM breached_since) AS superseded
FROM internal.signatures;
COMMENT ON VIEW sign_offs IS 'Who signed the figures of which day. It is a record and not authentication';
COMMENT ON COLUMN sign_offs.sign_off_id IS 'Rises with each sign-off';
COMMENT ON COLUMN sign_offs.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN sign_offs.trade_date IS 'Day of the run, as in runs';
COMMENT ON COLUMN sign_offs.signed_by IS 'The name that was given, which is not verified';
COMMENT ON COLUMN sign_offs.signed_at IS 'When it was signed, UTC';
COMMENT ON COLUMN sign_offs.note IS 'What the signer wrote';
COMMENT ON COLUMN sign_offs.fingerprint IS 'That of the run which was signed';
COMMENT ON COLUMN sign_offs.last_check_id IS 'The signer saw the rows of limit_checks up to this one';
COMMENT ON COLUMN sign_offs.superseded IS 'Whether the stored figures are no longer those in signed_figures, or a later check has found another breach on that day';
