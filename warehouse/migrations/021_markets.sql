-- Risk by the market that a holding trades on, and by the currency that it is priced in.
-- The views here avoid if(...), which DuckDB 1.x cannot read from a view that 2.x has stored.

CREATE VIEW market_contributions AS
WITH placed AS (
    SELECT portfolio, run_date, frequency, symbol, holding, weight,
        CASE split_part(symbol, '.', 2)
            WHEN 'HK' THEN 'hong_kong' WHEN 'HI' THEN 'hong_kong'
            WHEN 'OF' THEN 'off_exchange' WHEN 'FX' THEN 'currencies' ELSE 'mainland'
        END AS market,
        CASE
            WHEN exchange_rate IS NOT NULL THEN left(exchange_rate, 3)
            WHEN symbol LIKE '%.FX' THEN left(symbol, 3)
            WHEN symbol LIKE '900%.SH' THEN 'USD'
            WHEN symbol LIKE '8%.HK' THEN 'CNY'
            WHEN symbol LIKE '%.HK' OR symbol LIKE '%.HI' OR symbol LIKE '20%.SZ' THEN 'HKD'
            ELSE 'CNY'
        END AS currency
    FROM holdings
), sized AS (
    SELECT *, sum(weight) OVER own AS exposure, sum(abs(weight)) OVER own AS gross_exposure
    FROM placed WINDOW own AS (PARTITION BY portfolio, run_date, frequency, market, currency)
)
SELECT c.portfolio, c.run_date, trade_date, horizon, model, level, made_at, market, currency,
    exposure, gross_exposure, sum(var_contribution) AS var_contribution,
    sum(es_contribution) AS es_contribution
FROM risk_contributions c
JOIN sized h ON h.portfolio = c.portfolio AND h.run_date = c.run_date AND h.symbol = c.symbol
    AND h.holding IS NOT DISTINCT FROM c.holding AND (h.frequency = 'daily') = (c.horizon = '1d')
GROUP BY ALL;
COMMENT ON VIEW market_contributions IS 'risk_contributions, added up by market and currency; a leg counts where its own symbol trades';
COMMENT ON COLUMN market_contributions.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN market_contributions.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN market_contributions.trade_date IS 'The day forecast';
COMMENT ON COLUMN market_contributions.horizon IS '1d, event, or minutes such as 5m';
COMMENT ON COLUMN market_contributions.model IS 'headline';
COMMENT ON COLUMN market_contributions.level IS 'Confidence level';
COMMENT ON COLUMN market_contributions.made_at IS 'When the forecast was made, exchange time';
COMMENT ON COLUMN market_contributions.market IS 'mainland, hong_kong, off_exchange (funds) or currencies';
COMMENT ON COLUMN market_contributions.currency IS 'The one that these holdings are priced in: CNY, HKD or USD';
COMMENT ON COLUMN market_contributions.exposure IS 'Longs less shorts, as a fraction of portfolio value; in a foreign currency, also the exposure to its exchange rate';
COMMENT ON COLUMN market_contributions.gross_exposure IS 'Longs plus shorts, as a fraction of portfolio value';
COMMENT ON COLUMN market_contributions.var_contribution IS 'Their part of VaR, from their prices and the exchange rate together, as a fraction of portfolio value';
COMMENT ON COLUMN market_contributions.es_contribution IS 'Their part of ES, likewise';
