-- Adjustment factors that a vendor delivers apart from its prices.

CREATE TABLE internal.factor_rows (
    file_id INTEGER, line BIGINT, symbol VARCHAR, trade_date DATE, factor DOUBLE,
    previous_factor DOUBLE, scale VARCHAR, ex_dated BOOLEAN
);
COMMENT ON TABLE internal.factor_rows IS 'Files of adjustment factors as loaded';
COMMENT ON COLUMN internal.factor_rows.file_id IS 'The file, in source_files';
COMMENT ON COLUMN internal.factor_rows.line IS 'Line of the source file, from 1';
COMMENT ON COLUMN internal.factor_rows.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN internal.factor_rows.trade_date IS 'The day from which the factor holds';
COMMENT ON COLUMN internal.factor_rows.factor IS 'The cumulative factor, which multiplies a raw price';
COMMENT ON COLUMN internal.factor_rows.previous_factor IS 'The factor before that day, where the row tells it';
COMMENT ON COLUMN internal.factor_rows.scale IS 'The heading, which files on one base share; null where each file has a base of its own';
COMMENT ON COLUMN internal.factor_rows.ex_dated IS 'The vendor lists ex-dates, and not every day';

COMMENT ON COLUMN source_files.kind IS 'trades, snapshots, minute_bars, daily_bars, adjustment_factors, securities or companion';
COMMENT ON COLUMN day_bars.return_source IS 'vendor_return, previous_close, adjusted_close, adjustment_factor, closes, turnover or settlements';
COMMENT ON COLUMN daily_bars.return_source IS 'vendor_return, previous_close, adjusted_close, adjustment_factor, closes, turnover or settlements';
