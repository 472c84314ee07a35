-- Which stored portfolio-days read data that has changed since.

CREATE TABLE internal.reads (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    first_day DATE NOT NULL
);
COMMENT ON TABLE internal.reads IS 'The days of each holding that a run read';
COMMENT ON COLUMN internal.reads.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN internal.reads.run_date IS 'Day of the run that wrote the row: for 1d, the trading day before trade_date';
COMMENT ON COLUMN internal.reads.symbol IS 'Code and market, such as 600016.SH';
COMMENT ON COLUMN internal.reads.kind IS 'ticks or daily';
COMMENT ON COLUMN internal.reads.first_day IS 'First day read; the last is run_date';

CREATE VIEW stale_runs AS
WITH first_reads AS (
    SELECT trade_date, min(min(read_at)) OVER (ORDER BY trade_date DESC) AS read_at
    FROM runs GROUP BY trade_date
), late AS (
    -- Most days are loaded before any run that reads them; only the rest enter the range join.
    SELECT symbol, kind, d.trade_date, changed_at
    FROM symbol_days d ASOF JOIN first_reads f ON d.trade_date <= f.trade_date
    WHERE changed_at > read_at
)
SELECT runs.portfolio, runs.trade_date, min(late.trade_date) AS changed_day
FROM late
JOIN internal.reads r
    ON r.symbol = late.symbol AND r.kind = late.kind
    AND late.trade_date BETWEEN first_day AND run_date
JOIN runs ON runs.portfolio = r.portfolio AND runs.trade_date = run_date
WHERE changed_at > read_at
GROUP BY ALL;
COMMENT ON VIEW stale_runs IS 'Portfolio-days whose data changed after they were computed: backfill them';
COMMENT ON COLUMN stale_runs.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN stale_runs.trade_date IS 'Day of the run';
COMMENT ON COLUMN stale_runs.changed_day IS 'Earliest day whose data has changed';
