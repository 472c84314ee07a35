-- A share's special treatment (ST), and returns that may be corporate actions.

ALTER TABLE daily_rows ADD COLUMN st_flag BOOLEAN;
ALTER TABLE daily_rows ADD COLUMN st_name BOOLEAN;
COMMENT ON COLUMN daily_rows.st_flag IS 'Whether the file flags the day as under special treatment';
COMMENT ON COLUMN daily_rows.st_name IS 'Whether the name in the row has ST in it';

ALTER TABLE day_bars ADD COLUMN special_treatment BOOLEAN DEFAULT false;
ALTER TABLE day_bars ADD COLUMN unexplained BOOLEAN DEFAULT false;
COMMENT ON COLUMN day_bars.special_treatment IS 'Whether the data gives the share as under special treatment (ST), and its prices bear that out';
COMMENT ON COLUMN day_bars.unexplained IS 'Whether the return lies far past the price limit, and closes alone cannot rule out a corporate action';

CREATE OR REPLACE VIEW daily_bars AS
SELECT * EXCLUDE (quarantined) FROM day_bars WHERE NOT quarantined;
COMMENT ON COLUMN daily_bars.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN daily_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN daily_bars.open IS 'First price';
COMMENT ON COLUMN daily_bars.high IS 'Highest price';
COMMENT ON COLUMN daily_bars.low IS 'Lowest price';
COMMENT ON COLUMN daily_bars.close IS 'Last price';
COMMENT ON COLUMN daily_bars.log_return IS 'Since the previous traded day, corporate actions handled; a future''s is between settlements; null where unusable';
COMMENT ON COLUMN daily_bars.realized_variance IS 'Sum of squared 5-minute log returns, without the overnight one';
COMMENT ON COLUMN daily_bars.volume IS 'Shares, or a future''s contracts; null where the unit is unknown';
COMMENT ON COLUMN daily_bars.previous_close IS 'The reference price, on the basis of close; for a future, the previous settlement';
COMMENT ON COLUMN daily_bars.price_basis IS 'raw, adjusted or index';
COMMENT ON COLUMN daily_bars.locked IS 'Whether it stood at its price limit all day';
COMMENT ON COLUMN daily_bars.provisional IS 'Whether the data ends before the close';
COMMENT ON COLUMN daily_bars.source IS 'vendor, ticks or minutes';
COMMENT ON COLUMN daily_bars.return_source IS 'vendor_return, previous_close, adjusted_close, adjustment_factor, closes, turnover or settlements';
COMMENT ON COLUMN daily_bars.intraday_kind IS 'ticks or minutes: where the minute prices come from';
COMMENT ON COLUMN daily_bars.settlement IS 'A future''s settlement price';
COMMENT ON COLUMN daily_bars.special_treatment IS 'Whether the data gives the share as under special treatment (ST), and its prices bear that out';
COMMENT ON COLUMN daily_bars.unexplained IS 'Whether the return lies far past the price limit, and closes alone cannot rule out a corporate action';

CREATE OR REPLACE VIEW internal.joined_bars AS
WITH changed AS (
    SELECT o.symbol AS held, b.*
    FROM internal.other_codes o JOIN day_bars b ON b.symbol = o.code OR b.symbol = o.symbol
    QUALIFY row_number() OVER (PARTITION BY held, trade_date ORDER BY b.symbol <> held) = 1
)
SELECT symbol, trade_date, high, low, close, previous_close, log_return, realized_variance,
    price_basis, locked, provisional, quarantined, special_treatment, unexplained
FROM day_bars ANTI JOIN internal.other_codes USING (symbol)
UNION ALL
SELECT held, trade_date, high, low, close, previous_close,
    -- The first bar under a new code has no close of its own code to start from.
    coalesce(log_return, CASE
        WHEN symbol <> lag(symbol) OVER days AND NOT lag(quarantined) OVER days
            AND price_basis = 'raw' AND lag(price_basis) OVER days = 'raw'
            AND close > 0 AND lag(close) OVER days > 0
        THEN ln(close / lag(close) OVER days)
    END),
    realized_variance, price_basis, locked, provisional, quarantined, special_treatment, unexplained
FROM changed WINDOW days AS (PARTITION BY held ORDER BY trade_date);
COMMENT ON VIEW internal.joined_bars IS 'day_bars, with those of the other code';
COMMENT ON COLUMN internal.joined_bars.symbol IS 'Symbol, under either of its codes';
COMMENT ON COLUMN internal.joined_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN internal.joined_bars.high IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.low IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.close IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.previous_close IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.log_return IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.realized_variance IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.price_basis IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.locked IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.provisional IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.quarantined IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.special_treatment IS 'As in day_bars';
COMMENT ON COLUMN internal.joined_bars.unexplained IS 'As in day_bars';
