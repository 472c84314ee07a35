-- A convertible is in the industry of its stock.

CREATE VIEW internal.industries AS
WITH named AS (
    SELECT symbol, any_value(industry) AS industry, any_value(underlying) AS underlying
    FROM (SELECT unnest([symbol, former_symbol]) AS symbol, industry, underlying FROM securities)
    WHERE symbol IS NOT NULL
    GROUP BY symbol
)
SELECT own.symbol, coalesce(stock.industry, own.industry) AS industry
FROM named own LEFT JOIN named stock ON stock.symbol = own.underlying
WHERE coalesce(stock.industry, own.industry) IS NOT NULL;
COMMENT ON VIEW internal.industries IS 'One row for each symbol that has an industry';
COMMENT ON COLUMN internal.industries.symbol IS 'A symbol in securities, or a former one';
COMMENT ON COLUMN internal.industries.industry IS 'That of its underlying, as for a convertible, and else its own';

CREATE OR REPLACE VIEW industry_contributions AS
SELECT portfolio, run_date, trade_date, horizon, model, level, made_at, industry,
    count(*) AS holdings, sum(var_contribution) AS var_contribution,
    sum(es_contribution) AS es_contribution
FROM risk_contributions LEFT JOIN internal.industries USING (symbol)
GROUP BY ALL;
COMMENT ON VIEW industry_contributions IS 'risk_contributions, added up by the industry in securities. A convertible has that of its stock';
COMMENT ON COLUMN industry_contributions.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN industry_contributions.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN industry_contributions.trade_date IS 'The day forecast';
COMMENT ON COLUMN industry_contributions.horizon IS '1d, event, or minutes such as 5m';
COMMENT ON COLUMN industry_contributions.model IS 'headline';
COMMENT ON COLUMN industry_contributions.level IS 'Confidence level';
COMMENT ON COLUMN industry_contributions.made_at IS 'When the forecast was made, exchange time';
COMMENT ON COLUMN industry_contributions.industry IS 'Null for the holdings that have none';
COMMENT ON COLUMN industry_contributions.holdings IS 'How many holdings';
COMMENT ON COLUMN industry_contributions.var_contribution IS 'Their part of VaR, as a fraction of portfolio value';
COMMENT ON COLUMN industry_contributions.es_contribution IS 'Their part of ES, as a fraction of portfolio value';
