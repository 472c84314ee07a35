-- A total's risk by member, and what it gains from holding them together.

CREATE TABLE internal.member_contributions (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    member VARCHAR NOT NULL,
    member_fingerprint VARCHAR NOT NULL,
    member_value DOUBLE NOT NULL,
    holds_nothing BOOLEAN NOT NULL,
    model VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    var_contribution DOUBLE,
    es_contribution DOUBLE
);
COMMENT ON TABLE internal.member_contributions IS 'The rows behind the view member_contributions';
COMMENT ON COLUMN internal.member_contributions.portfolio IS 'Name of the total in the settings';
COMMENT ON COLUMN internal.member_contributions.run_date IS 'Day of the run that made the forecast';
COMMENT ON COLUMN internal.member_contributions.trade_date IS 'The day forecast';
COMMENT ON COLUMN internal.member_contributions.member IS 'Name of the member in the settings';
COMMENT ON COLUMN internal.member_contributions.member_fingerprint IS 'The fingerprint of the member''s run that has the same inputs as this one';
COMMENT ON COLUMN internal.member_contributions.member_value IS 'The member''s value in yuan';
COMMENT ON COLUMN internal.member_contributions.holds_nothing IS 'Whether the member holds only cash, and so has no forecast of its own';
COMMENT ON COLUMN internal.member_contributions.model IS 'As in forecasts';
COMMENT ON COLUMN internal.member_contributions.level IS 'Confidence level';
COMMENT ON COLUMN internal.member_contributions.var_contribution IS 'As in member_contributions';
COMMENT ON COLUMN internal.member_contributions.es_contribution IS 'As in member_contributions';

-- A member's own figure counts only if it was made from the inputs that the total was.
CREATE VIEW member_contributions AS
SELECT c.portfolio, c.run_date, c.trade_date, c.model, c.level, member, member_value,
    var_contribution, es_contribution,
    var_contribution * t.portfolio_value AS var_contribution_yuan,
    es_contribution * t.portfolio_value AS es_contribution_yuan,
    CASE WHEN holds_nothing THEN 0 ELSE m.var * member_value END AS standalone_var_yuan,
    CASE WHEN holds_nothing THEN 0 ELSE m.es * member_value END AS standalone_es_yuan,
    s.partial
FROM internal.member_contributions c
JOIN internal.forecasts t ON t.horizon = '1d' AND t.portfolio = c.portfolio
    AND t.run_date = c.run_date AND t.model = c.model AND t.level = c.level
LEFT JOIN runs r ON r.portfolio = member AND r.trade_date = c.run_date
    AND r.fingerprint = member_fingerprint
LEFT JOIN internal.forecasts m ON m.horizon = '1d' AND m.portfolio = r.portfolio
    AND m.run_date = c.run_date AND m.model = c.model AND m.level = c.level
LEFT JOIN risk_sources s ON s.horizon = '1d' AND s.portfolio = c.portfolio AND s.run_date = c.run_date;
COMMENT ON VIEW member_contributions IS 'Each member''s part of a total''s next-day VaR and ES, beside its own figures';
COMMENT ON COLUMN member_contributions.portfolio IS 'Name of the total in the settings';
COMMENT ON COLUMN member_contributions.run_date IS 'Day of the run that made the forecast';
COMMENT ON COLUMN member_contributions.trade_date IS 'The day forecast';
COMMENT ON COLUMN member_contributions.model IS 'As in forecasts';
COMMENT ON COLUMN member_contributions.level IS 'Confidence level';
COMMENT ON COLUMN member_contributions.member IS 'Name of the member in the settings';
COMMENT ON COLUMN member_contributions.member_value IS 'The member''s value in yuan';
COMMENT ON COLUMN member_contributions.var_contribution IS 'Its part of the total''s VaR, as a fraction of the total''s value; null for a model that does not split its risk';
COMMENT ON COLUMN member_contributions.es_contribution IS 'Its part of the total''s ES, likewise';
COMMENT ON COLUMN member_contributions.var_contribution_yuan IS 'var_contribution in yuan';
COMMENT ON COLUMN member_contributions.es_contribution_yuan IS 'es_contribution in yuan';
COMMENT ON COLUMN member_contributions.standalone_var_yuan IS 'The member''s own VaR; null unless it is stored for this model and level, from the same inputs';
COMMENT ON COLUMN member_contributions.standalone_es_yuan IS 'The member''s own ES, likewise';
COMMENT ON COLUMN member_contributions.partial IS 'As in risk_sources, of the total';

CREATE VIEW diversification AS
WITH sums AS (
    SELECT portfolio, run_date, trade_date, model, level, partial,
        CASE WHEN count(standalone_var_yuan) = count(*) THEN sum(standalone_var_yuan) END AS members_var_yuan,
        CASE WHEN count(standalone_es_yuan) = count(*) THEN sum(standalone_es_yuan) END AS members_es_yuan
    FROM member_contributions GROUP BY portfolio, run_date, trade_date, model, level, partial
)
SELECT s.portfolio, s.run_date, s.trade_date, s.model, s.level,
    var * portfolio_value AS var_yuan, members_var_yuan,
    members_var_yuan - var * portfolio_value AS var_gain_yuan,
    es * portfolio_value AS es_yuan, members_es_yuan,
    members_es_yuan - es * portfolio_value AS es_gain_yuan, partial
FROM sums s
JOIN internal.forecasts t ON t.horizon = '1d' AND t.portfolio = s.portfolio
    AND t.run_date = s.run_date AND t.model = s.model AND t.level = s.level;
COMMENT ON VIEW diversification IS 'A total''s next-day VaR and ES against the sum of its members'' own';
COMMENT ON COLUMN diversification.portfolio IS 'Name of the total in the settings';
COMMENT ON COLUMN diversification.run_date IS 'Day of the run that made the forecast';
COMMENT ON COLUMN diversification.trade_date IS 'The day forecast';
COMMENT ON COLUMN diversification.model IS 'As in forecasts';
COMMENT ON COLUMN diversification.level IS 'Confidence level';
COMMENT ON COLUMN diversification.var_yuan IS 'The total''s VaR in yuan';
COMMENT ON COLUMN diversification.members_var_yuan IS 'The sum of its members'' own VaR; null if any of them lacks one';
COMMENT ON COLUMN diversification.var_gain_yuan IS 'members_var_yuan less var_yuan. It can be negative';
COMMENT ON COLUMN diversification.es_yuan IS 'The total''s ES in yuan';
COMMENT ON COLUMN diversification.members_es_yuan IS 'The sum of its members'' own ES; null if any of them lacks one';
COMMENT ON COLUMN diversification.es_gain_yuan IS 'members_es_yuan less es_yuan. It can be negative';
COMMENT ON COLUMN diversification.partial IS 'As in risk_sources, of the total';
