-- Risk factors that are worked out from the loaded bars, and the sensitivities of a book.

CREATE TABLE factor_series (
    symbol VARCHAR,
    trade_date DATE,
    level DOUBLE,
    move DOUBLE,
    digest VARCHAR,
    maker VARCHAR,
    changed_at TIMESTAMP
);
COMMENT ON TABLE factor_series IS 'Implied volatilities, forwards and premiums, worked out from the accepted bars';
COMMENT ON COLUMN factor_series.symbol IS 'Name of the series, like 510050.SH-1M.VOL';
COMMENT ON COLUMN factor_series.trade_date IS 'Trading day';
COMMENT ON COLUMN factor_series.level IS 'Its value at the close; null where the prices give none';
COMMENT ON COLUMN factor_series.move IS 'The log change that a holder met since the day before; null where it is unknown';
COMMENT ON COLUMN factor_series.digest IS 'Hash of the level and the move';
COMMENT ON COLUMN factor_series.maker IS 'The kind of instrument that it comes from';
COMMENT ON COLUMN factor_series.changed_at IS 'When the digest last changed, in UTC';

CREATE TABLE internal.factor_series_inputs (
    maker VARCHAR,
    trade_date DATE,
    digest VARCHAR
);
COMMENT ON TABLE internal.factor_series_inputs IS 'What factor_series was worked out from';
COMMENT ON COLUMN internal.factor_series_inputs.maker IS 'As in factor_series';
COMMENT ON COLUMN internal.factor_series_inputs.trade_date IS 'Trading day';
COMMENT ON COLUMN internal.factor_series_inputs.digest IS 'Hash of that day''s bars and of their terms';

CREATE OR REPLACE VIEW internal.joined_days AS
SELECT symbol, trade_date, kind, status, provisional, known_until, problems, paths, digest,
    changed_at
FROM symbol_days
UNION ALL
SELECT o.symbol, d.trade_date, d.kind, status, provisional, known_until, problems, paths, digest,
    changed_at
FROM internal.other_codes o JOIN symbol_days d ON d.symbol = o.code AND d.kind = 'daily'
ANTI JOIN symbol_days own
    ON own.symbol = o.symbol AND own.trade_date = d.trade_date AND own.kind = 'daily'
UNION ALL
SELECT symbol, trade_date, 'daily', 'accepted', false, NULL, '', NULL, digest, changed_at
FROM factor_series;
COMMENT ON VIEW internal.joined_days IS 'symbol_days, with the daily bars of the other code, and the factor series';
COMMENT ON COLUMN internal.joined_days.symbol IS 'Symbol, under either of its codes';
COMMENT ON COLUMN internal.joined_days.trade_date IS 'Trading day';
COMMENT ON COLUMN internal.joined_days.kind IS 'As in symbol_days';
COMMENT ON COLUMN internal.joined_days.status IS 'As in symbol_days';
COMMENT ON COLUMN internal.joined_days.provisional IS 'As in symbol_days';
COMMENT ON COLUMN internal.joined_days.known_until IS 'As in symbol_days';
COMMENT ON COLUMN internal.joined_days.problems IS 'As in symbol_days';
COMMENT ON COLUMN internal.joined_days.paths IS 'As in symbol_days';
COMMENT ON COLUMN internal.joined_days.digest IS 'As in symbol_days';
COMMENT ON COLUMN internal.joined_days.changed_at IS 'As in symbol_days';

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
FROM changed WINDOW days AS (PARTITION BY held ORDER BY trade_date)
UNION ALL
SELECT symbol, trade_date, NULL, NULL, level, NULL, move, NULL, 'raw', false, false, false, false, false
FROM factor_series;
COMMENT ON VIEW internal.joined_bars IS 'day_bars, with those of the other code, and the factor series';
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

CREATE TABLE sensitivities (
    portfolio VARCHAR,
    run_date DATE,
    symbol VARCHAR,
    holding VARCHAR,
    weight DOUBLE,
    measure VARCHAR,
    value DOUBLE,
    value_yuan DOUBLE
);
COMMENT ON TABLE sensitivities IS 'The greeks of each option and convertible, and the duration of each bond. They add up over a book';
COMMENT ON COLUMN sensitivities.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN sensitivities.run_date IS 'Day of the run';
COMMENT ON COLUMN sensitivities.symbol IS 'The holding';
COMMENT ON COLUMN sensitivities.holding IS 'The swap or other holding that it is a leg of; null if it is held directly';
COMMENT ON COLUMN sensitivities.weight IS 'Its market value, as a fraction of the portfolio''s';
COMMENT ON COLUMN sensitivities.measure IS 'delta, gamma, vega, theta, duration, dv01, or dv01 at a term, like dv01 5Y';
COMMENT ON COLUMN sensitivities.value IS 'As a fraction of the portfolio''s value. A duration is in years, times the weight';
COMMENT ON COLUMN sensitivities.value_yuan IS 'The same in yuan; null for a duration, or with no portfolio value';

CREATE TABLE option_grid (
    portfolio VARCHAR,
    run_date DATE,
    underlying VARCHAR,
    underlying_move DOUBLE,
    volatility_move DOUBLE,
    profit DOUBLE,
    profit_yuan DOUBLE
);
COMMENT ON TABLE option_grid IS 'The book''s profit if an underlying of its options and its volatilities move at once';
COMMENT ON COLUMN option_grid.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN option_grid.run_date IS 'Day of the run';
COMMENT ON COLUMN option_grid.underlying IS 'The fund or index that the options are on';
COMMENT ON COLUMN option_grid.underlying_move IS 'Its simple return';
COMMENT ON COLUMN option_grid.volatility_move IS 'The relative change in its implied volatilities: 0.25 takes 20% to 25%';
COMMENT ON COLUMN option_grid.profit IS 'As a fraction of the portfolio''s value; negative for a loss';
COMMENT ON COLUMN option_grid.profit_yuan IS 'The same in yuan; null with no portfolio value';
