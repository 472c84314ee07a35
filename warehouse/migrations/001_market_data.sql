-- Market data: files, their rows, the quality gate's verdicts, and views of what it accepted.
-- No table has an index: rows arrive in order of part_id or date, which DuckDB's zone maps use.

-- One row per version of a file or archive member.
CREATE TABLE source_files (
    file_id INTEGER, path VARCHAR, container VARCHAR, sha256 VARCHAR, context VARCHAR,
    layout VARCHAR, kind VARCHAR, status VARCHAR, rows_read BIGINT, rows_loaded BIGINT,
    rows_skipped BIGINT, message VARCHAR, same_as INTEGER, modified_ns BIGINT,
    loaded_at TIMESTAMP
);
COMMENT ON COLUMN source_files.file_id IS 'Number of this version of the file';
COMMENT ON COLUMN source_files.path IS 'Where it was read; a member reads archive.zip/member.csv';
COMMENT ON COLUMN source_files.container IS 'The file on disk: the path itself, or the outermost archive';
COMMENT ON COLUMN source_files.sha256 IS 'Hash of the content';
COMMENT ON COLUMN source_files.context IS 'What the path or options contributed; with sha256, the file''s identity';
COMMENT ON COLUMN source_files.layout IS 'The vendor layout that was recognised';
COMMENT ON COLUMN source_files.kind IS 'trades, snapshots, minute_bars, daily_bars or companion';
COMMENT ON COLUMN source_files.status IS 'loaded, replaced (by a later version), duplicate, skipped or refused';
COMMENT ON COLUMN source_files.rows_read IS 'Data rows in the file';
COMMENT ON COLUMN source_files.rows_loaded IS 'Rows stored';
COMMENT ON COLUMN source_files.rows_skipped IS 'Rows left out, for the reasons in message';
COMMENT ON COLUMN source_files.message IS 'The cause of a refusal, or notes on what was skipped and decided';
COMMENT ON COLUMN source_files.same_as IS 'For a duplicate, the file_id that holds its rows';
COMMENT ON COLUMN source_files.modified_ns IS 'The file''s modification time, in nanoseconds since 1970';
COMMENT ON COLUMN source_files.loaded_at IS 'When it was read, UTC';

-- Lets a run pass over unchanged files without reading them.
CREATE TABLE seen_files (
    container VARCHAR, size_bytes BIGINT, modified_ns BIGINT, touched_ns BIGINT,
    reading VARCHAR, with_options BOOLEAN
);
COMMENT ON COLUMN seen_files.container IS 'A file on disk';
COMMENT ON COLUMN seen_files.size_bytes IS 'Its size when last read';
COMMENT ON COLUMN seen_files.modified_ns IS 'Its modification time when last read, in nanoseconds since 1970';
COMMENT ON COLUMN seen_files.touched_ns IS 'Its status change time, which a copy cannot carry over';
COMMENT ON COLUMN seen_files.reading IS 'Hash of the reading settings and release that it was read with';
COMMENT ON COLUMN seen_files.with_options IS 'Whether --symbol, --date or --market was given';

-- A part is one file's trades or minute bars for one symbol-day.
CREATE TABLE file_days (
    part_id INTEGER, file_id INTEGER, symbol VARCHAR, trade_date DATE, kind VARCHAR,
    row_count BIGINT, repeats_dropped BIGINT, first_at TIMESTAMP, last_at TIMESTAMP,
    first_sequence BIGINT, last_sequence BIGINT, sequence_rises BOOLEAN,
    file_reaches_close BOOLEAN, retired BOOLEAN
);
COMMENT ON COLUMN file_days.part_id IS 'Number of the part';
COMMENT ON COLUMN file_days.file_id IS 'The file, in source_files';
COMMENT ON COLUMN file_days.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN file_days.trade_date IS 'Trading day';
COMMENT ON COLUMN file_days.kind IS 'ticks or minutes';
COMMENT ON COLUMN file_days.row_count IS 'Rows stored';
COMMENT ON COLUMN file_days.repeats_dropped IS 'Equal rows with one sequence number that were counted once';
COMMENT ON COLUMN file_days.first_at IS 'Earliest stamp';
COMMENT ON COLUMN file_days.last_at IS 'Latest stamp';
COMMENT ON COLUMN file_days.first_sequence IS 'Lowest sequence number';
COMMENT ON COLUMN file_days.last_sequence IS 'Highest sequence number';
COMMENT ON COLUMN file_days.sequence_rises IS 'Whether sequence numbers rise throughout, so that none repeats';
COMMENT ON COLUMN file_days.file_reaches_close IS 'Whether the file goes on to the day''s close in another symbol';
COMMENT ON COLUMN file_days.retired IS 'Whether a later version of the file replaces it';

-- Trades as loaded, judged or not. Read them through the views.
CREATE TABLE trade_rows (
    part_id INTEGER, position INTEGER, line BIGINT, stamped_at TIMESTAMP, sequence BIGINT,
    phase_code UTINYINT, price DOUBLE, volume BIGINT
);
COMMENT ON COLUMN trade_rows.part_id IS 'The file''s symbol-day, in file_days';
COMMENT ON COLUMN trade_rows.position IS 'Place in trading order within the part, from 0';
COMMENT ON COLUMN trade_rows.line IS 'Line of the source file, from 1';
COMMENT ON COLUMN trade_rows.stamped_at IS 'Exchange time';
COMMENT ON COLUMN trade_rows.sequence IS 'The exchange''s number for the trade';
COMMENT ON COLUMN trade_rows.phase_code IS '0 opening auction, 1 continuous, 2 closing auction, 3 after hours, 4 outside';
COMMENT ON COLUMN trade_rows.price IS 'Price in yuan';
COMMENT ON COLUMN trade_rows.volume IS 'Shares';

-- Minute bars as loaded.
CREATE TABLE minute_rows (
    part_id INTEGER, position INTEGER, line BIGINT, stamped_at TIMESTAMP, sequence BIGINT,
    phase_code UTINYINT, open DOUBLE, high DOUBLE, low DOUBLE, close DOUBLE, volume DOUBLE
);
COMMENT ON COLUMN minute_rows.part_id IS 'The file''s symbol-day, in file_days';
COMMENT ON COLUMN minute_rows.position IS 'Place in trading order within the part, from 0';
COMMENT ON COLUMN minute_rows.line IS 'Line of the source file, from 1';
COMMENT ON COLUMN minute_rows.stamped_at IS 'End of the bar, exchange time';
COMMENT ON COLUMN minute_rows.sequence IS 'The stamp as a number, since no two bars may share one';
COMMENT ON COLUMN minute_rows.phase_code IS '0 opening auction, 1 continuous, 2 closing auction, 3 after hours, 4 outside';
COMMENT ON COLUMN minute_rows.open IS 'First price';
COMMENT ON COLUMN minute_rows.high IS 'Highest price';
COMMENT ON COLUMN minute_rows.low IS 'Lowest price';
COMMENT ON COLUMN minute_rows.close IS 'Last price';
COMMENT ON COLUMN minute_rows.volume IS 'Shares; null where the unit is unknown';

-- Vendors' daily bars as loaded.
CREATE TABLE daily_rows (
    file_id INTEGER, line BIGINT, symbol VARCHAR, trade_date DATE, open DOUBLE, high DOUBLE,
    low DOUBLE, close DOUBLE, volume DOUBLE, previous_close DOUBLE, adjusted_close DOUBLE,
    simple_return DOUBLE, price_basis VARCHAR
);
COMMENT ON COLUMN daily_rows.file_id IS 'The file, in source_files';
COMMENT ON COLUMN daily_rows.line IS 'Line of the source file, from 1';
COMMENT ON COLUMN daily_rows.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN daily_rows.trade_date IS 'Trading day';
COMMENT ON COLUMN daily_rows.open IS 'First price';
COMMENT ON COLUMN daily_rows.high IS 'Highest price';
COMMENT ON COLUMN daily_rows.low IS 'Lowest price';
COMMENT ON COLUMN daily_rows.close IS 'Last price';
COMMENT ON COLUMN daily_rows.volume IS 'Shares; null where the unit is unknown';
COMMENT ON COLUMN daily_rows.previous_close IS 'The vendor''s reference price';
COMMENT ON COLUMN daily_rows.adjusted_close IS 'The vendor''s adjusted close';
COMMENT ON COLUMN daily_rows.simple_return IS 'The vendor''s return, as a fraction';
COMMENT ON COLUMN daily_rows.price_basis IS 'raw, adjusted or index';

-- Rows of a large file are written before its end is known to be sound.
CREATE TABLE unfinished_loads (
    first_part_id INTEGER, file_id INTEGER
);
COMMENT ON COLUMN unfinished_loads.first_part_id IS 'Rows from this part on belong to no finished file';
COMMENT ON COLUMN unfinished_loads.file_id IS 'The file being read';

-- Loaded, and waiting for the quality gate.
CREATE TABLE pending_days (
    symbol VARCHAR, trade_date DATE, kind VARCHAR
);
COMMENT ON COLUMN pending_days.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN pending_days.trade_date IS 'Trading day; for daily bars, the earliest that changed';
COMMENT ON COLUMN pending_days.kind IS 'ticks, minutes or daily';

-- One row. When it differs from the settings, everything is judged again.
CREATE TABLE gate_rules (
    rules VARCHAR
);
COMMENT ON COLUMN gate_rules.rules IS 'The thresholds, holidays and checks in force';

-- The rows that make up each judged symbol-day, after precedence.
CREATE TABLE day_spans (
    symbol VARCHAR, trade_date DATE, kind VARCHAR, part_id INTEGER, first_position INTEGER,
    last_position INTEGER, shift INTEGER
);
COMMENT ON COLUMN day_spans.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN day_spans.trade_date IS 'Trading day';
COMMENT ON COLUMN day_spans.kind IS 'ticks or minutes';
COMMENT ON COLUMN day_spans.part_id IS 'The file''s symbol-day, in file_days';
COMMENT ON COLUMN day_spans.first_position IS 'First row taken from the part';
COMMENT ON COLUMN day_spans.last_position IS 'Last row taken from the part';
COMMENT ON COLUMN day_spans.shift IS 'Added to position, gives the row''s place in the day';

-- What the gate knows of each day's trades or minute bars.
CREATE TABLE day_summaries (
    symbol VARCHAR, trade_date DATE, kind VARCHAR, grain VARCHAR, paths VARCHAR,
    content VARCHAR, row_count BIGINT, open DOUBLE, high DOUBLE, low DOUBLE, close DOUBLE,
    volume DOUBLE, last_at TIMESTAMP, not_positive BIGINT, off_grid BIGINT, bad_volumes BIGINT,
    outside_hours BIGINT, broken_bars BIGINT, stray_opens BIGINT, repeated BIGINT,
    repeats_dropped BIGINT, spike DOUBLE, jump DOUBLE, first_second DOUBLE,
    longest_gap_seconds DOUBLE, morning_rows BIGINT, afternoon_rows BIGINT,
    file_reaches_close BOOLEAN, price_disagreement DOUBLE, volume_disagreement DOUBLE,
    realized_variance DOUBLE, prices_hash VARCHAR, prices DOUBLE[]
);
COMMENT ON COLUMN day_summaries.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN day_summaries.trade_date IS 'Trading day';
COMMENT ON COLUMN day_summaries.kind IS 'ticks or minutes';
COMMENT ON COLUMN day_summaries.grain IS 'trades, snapshots or minute_bars: the kind of the leading file';
COMMENT ON COLUMN day_summaries.paths IS 'The source files';
COMMENT ON COLUMN day_summaries.content IS 'Hash of the rows, in trading order';
COMMENT ON COLUMN day_summaries.row_count IS 'Rows';
COMMENT ON COLUMN day_summaries.open IS 'First price';
COMMENT ON COLUMN day_summaries.high IS 'Highest price';
COMMENT ON COLUMN day_summaries.low IS 'Lowest price';
COMMENT ON COLUMN day_summaries.close IS 'Last price';
COMMENT ON COLUMN day_summaries.volume IS 'Total volume';
COMMENT ON COLUMN day_summaries.last_at IS 'Last stamp in trading hours';
COMMENT ON COLUMN day_summaries.not_positive IS 'Rows with a price that is not a positive number';
COMMENT ON COLUMN day_summaries.off_grid IS 'Rows off the tick grid';
COMMENT ON COLUMN day_summaries.bad_volumes IS 'Trades with no positive volume, or bars with a negative one';
COMMENT ON COLUMN day_summaries.outside_hours IS 'Rows outside trading hours';
COMMENT ON COLUMN day_summaries.broken_bars IS 'Bars whose high and low do not enclose the close';
COMMENT ON COLUMN day_summaries.stray_opens IS 'Bars whose high and low do not enclose the open';
COMMENT ON COLUMN day_summaries.repeated IS 'Rows that repeat a sequence number and were kept';
COMMENT ON COLUMN day_summaries.repeats_dropped IS 'Equal rows with one sequence number that were counted once';
COMMENT ON COLUMN day_summaries.spike IS 'Largest move out and back, as a fraction; 0 if under the threshold';
COMMENT ON COLUMN day_summaries.jump IS 'Largest move between neighbours, as a fraction; 0 if under the threshold';
COMMENT ON COLUMN day_summaries.first_second IS 'Trading seconds before the first continuous row';
COMMENT ON COLUMN day_summaries.longest_gap_seconds IS 'Longest silence between continuous rows, in trading seconds';
COMMENT ON COLUMN day_summaries.morning_rows IS 'Rows from 09:30 to 11:30';
COMMENT ON COLUMN day_summaries.afternoon_rows IS 'Rows from 13:00 to 15:00';
COMMENT ON COLUMN day_summaries.file_reaches_close IS 'Whether a source file goes on to the close in another symbol';
COMMENT ON COLUMN day_summaries.price_disagreement IS 'Largest relative price difference between overlapping files';
COMMENT ON COLUMN day_summaries.volume_disagreement IS 'Largest relative volume difference between overlapping files';
COMMENT ON COLUMN day_summaries.realized_variance IS 'Sum of squared 5-minute log returns';
COMMENT ON COLUMN day_summaries.prices_hash IS 'Hash of prices';
COMMENT ON COLUMN day_summaries.prices IS 'Last price at 09:30, 09:31 ... 11:30, 13:01 ... 15:00';

-- One row per symbol, day and check that applies to it.
CREATE TABLE quality_checks (
    symbol VARCHAR, trade_date DATE, check_name VARCHAR, severity VARCHAR, passed BOOLEAN,
    observed DOUBLE, threshold DOUBLE, kind VARCHAR, message VARCHAR
);
COMMENT ON COLUMN quality_checks.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN quality_checks.trade_date IS 'Trading day';
COMMENT ON COLUMN quality_checks.check_name IS 'The check';
COMMENT ON COLUMN quality_checks.severity IS 'error quarantines the day; warning travels with the results';
COMMENT ON COLUMN quality_checks.passed IS 'The verdict; null if the check crashed';
COMMENT ON COLUMN quality_checks.observed IS 'The value that was judged';
COMMENT ON COLUMN quality_checks.threshold IS 'The highest value that passes';
COMMENT ON COLUMN quality_checks.kind IS 'ticks, minutes or daily';
COMMENT ON COLUMN quality_checks.message IS 'A failure or crash in words';

-- Operators' decisions to use quarantined data.
CREATE TABLE releases (
    symbol VARCHAR, trade_date DATE, kind VARCHAR, content VARCHAR, check_names VARCHAR[],
    reason VARCHAR, released_by VARCHAR, released_at TIMESTAMP
);
COMMENT ON COLUMN releases.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN releases.trade_date IS 'Trading day';
COMMENT ON COLUMN releases.kind IS 'ticks, minutes or daily';
COMMENT ON COLUMN releases.content IS 'Hash of the rows that were released; other rows are judged afresh';
COMMENT ON COLUMN releases.check_names IS 'The failed checks that were overruled';
COMMENT ON COLUMN releases.reason IS 'Why, in the operator''s words';
COMMENT ON COLUMN releases.released_by IS 'The operator''s login';
COMMENT ON COLUMN releases.released_at IS 'When, UTC';

-- The standing of each symbol, day and kind.
CREATE TABLE symbol_days (
    symbol VARCHAR, trade_date DATE, kind VARCHAR, status VARCHAR, provisional BOOLEAN,
    known_until TIMESTAMP, content VARCHAR, problems VARCHAR, paths VARCHAR, digest VARCHAR,
    changed_at TIMESTAMP
);
COMMENT ON COLUMN symbol_days.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN symbol_days.trade_date IS 'Trading day';
COMMENT ON COLUMN symbol_days.kind IS 'ticks, minutes or daily';
COMMENT ON COLUMN symbol_days.status IS 'accepted, released or quarantined';
COMMENT ON COLUMN symbol_days.provisional IS 'Whether the data ends before the close';
COMMENT ON COLUMN symbol_days.known_until IS 'Last stamp in trading hours; null for daily';
COMMENT ON COLUMN symbol_days.content IS 'Hash of the rows, in trading order';
COMMENT ON COLUMN symbol_days.problems IS 'Failed checks in words, warnings too';
COMMENT ON COLUMN symbol_days.paths IS 'The source files';
COMMENT ON COLUMN symbol_days.digest IS 'Hash of all that a model can read of it';
COMMENT ON COLUMN symbol_days.changed_at IS 'When the digest last changed, UTC';

-- Judged daily bars, quarantined ones too.
CREATE TABLE day_bars (
    symbol VARCHAR, trade_date DATE, open DOUBLE, high DOUBLE, low DOUBLE, close DOUBLE,
    log_return DOUBLE, realized_variance DOUBLE, volume DOUBLE, previous_close DOUBLE,
    price_basis VARCHAR, locked BOOLEAN, provisional BOOLEAN, source VARCHAR,
    return_source VARCHAR, intraday_kind VARCHAR, quarantined BOOLEAN
);
COMMENT ON COLUMN day_bars.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN day_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN day_bars.open IS 'First price';
COMMENT ON COLUMN day_bars.high IS 'Highest price';
COMMENT ON COLUMN day_bars.low IS 'Lowest price';
COMMENT ON COLUMN day_bars.close IS 'Last price';
COMMENT ON COLUMN day_bars.log_return IS 'Since the previous traded day, corporate actions handled; null where unusable';
COMMENT ON COLUMN day_bars.realized_variance IS 'Sum of squared 5-minute log returns, without the overnight one';
COMMENT ON COLUMN day_bars.volume IS 'Shares; null where the unit is unknown';
COMMENT ON COLUMN day_bars.previous_close IS 'The reference price, on the basis of close';
COMMENT ON COLUMN day_bars.price_basis IS 'raw, adjusted or index';
COMMENT ON COLUMN day_bars.locked IS 'Whether it stood at its price limit all day';
COMMENT ON COLUMN day_bars.provisional IS 'Whether the data ends before the close';
COMMENT ON COLUMN day_bars.source IS 'vendor, ticks or minutes';
COMMENT ON COLUMN day_bars.return_source IS 'vendor_return, previous_close, adjusted_close or closes';
COMMENT ON COLUMN day_bars.intraday_kind IS 'ticks or minutes: where realized variance and minute prices come from';
COMMENT ON COLUMN day_bars.quarantined IS 'Whether it is held back';

CREATE VIEW trades AS
SELECT symbol, trade_date, stamped_at AS traded_at, price, volume,
    ['opening_auction', 'continuous', 'closing_auction', 'after_hours', 'outside'][phase_code + 1]
        AS phase,
    position + shift + 1 AS trade_number
FROM trade_rows
JOIN day_spans USING (part_id)
JOIN symbol_days USING (symbol, trade_date, kind)
WHERE status <> 'quarantined' AND position BETWEEN first_position AND last_position;
COMMENT ON COLUMN trades.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN trades.trade_date IS 'Trading day';
COMMENT ON COLUMN trades.traded_at IS 'Exchange time';
COMMENT ON COLUMN trades.price IS 'Price in yuan, never adjusted';
COMMENT ON COLUMN trades.volume IS 'Shares';
COMMENT ON COLUMN trades.phase IS 'opening_auction, continuous, closing_auction, after_hours or outside';
COMMENT ON COLUMN trades.trade_number IS 'Place in the day''s trading order, from 1';

CREATE VIEW minute_bars AS
SELECT symbol, trade_date, stamped_at AS ended_at, open, high, low, close, volume
FROM minute_rows
JOIN day_spans USING (part_id)
JOIN symbol_days USING (symbol, trade_date, kind)
WHERE status <> 'quarantined' AND position BETWEEN first_position AND last_position;
COMMENT ON COLUMN minute_bars.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN minute_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN minute_bars.ended_at IS 'End of the bar, exchange time';
COMMENT ON COLUMN minute_bars.open IS 'First price';
COMMENT ON COLUMN minute_bars.high IS 'Highest price';
COMMENT ON COLUMN minute_bars.low IS 'Lowest price';
COMMENT ON COLUMN minute_bars.close IS 'Last price';
COMMENT ON COLUMN minute_bars.volume IS 'Shares; null where the unit is unknown';

CREATE VIEW quarantined_trades AS
SELECT symbol, trade_date, stamped_at AS traded_at, price, volume,
    ['opening_auction', 'continuous', 'closing_auction', 'after_hours', 'outside'][phase_code + 1]
        AS phase,
    position + shift + 1 AS trade_number, path, line, problems
FROM trade_rows
JOIN day_spans USING (part_id)
JOIN symbol_days USING (symbol, trade_date, kind)
JOIN (SELECT part_id, path FROM file_days JOIN source_files USING (file_id)) USING (part_id)
WHERE status = 'quarantined' AND position BETWEEN first_position AND last_position;
COMMENT ON COLUMN quarantined_trades.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN quarantined_trades.trade_date IS 'Trading day';
COMMENT ON COLUMN quarantined_trades.traded_at IS 'Exchange time';
COMMENT ON COLUMN quarantined_trades.price IS 'Price in yuan, never adjusted';
COMMENT ON COLUMN quarantined_trades.volume IS 'Shares';
COMMENT ON COLUMN quarantined_trades.phase IS 'opening_auction, continuous, closing_auction, after_hours or outside';
COMMENT ON COLUMN quarantined_trades.trade_number IS 'Place in the day''s trading order, from 1';
COMMENT ON COLUMN quarantined_trades.path IS 'The source file';
COMMENT ON COLUMN quarantined_trades.line IS 'Line of the source file';
COMMENT ON COLUMN quarantined_trades.problems IS 'Failed checks in words';

CREATE VIEW quarantined_minute_bars AS
SELECT symbol, trade_date, stamped_at AS ended_at, open, high, low, close, volume, path, line, problems
FROM minute_rows
JOIN day_spans USING (part_id)
JOIN symbol_days USING (symbol, trade_date, kind)
JOIN (SELECT part_id, path FROM file_days JOIN source_files USING (file_id)) USING (part_id)
WHERE status = 'quarantined' AND position BETWEEN first_position AND last_position;
COMMENT ON COLUMN quarantined_minute_bars.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN quarantined_minute_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN quarantined_minute_bars.ended_at IS 'End of the bar, exchange time';
COMMENT ON COLUMN quarantined_minute_bars.open IS 'First price';
COMMENT ON COLUMN quarantined_minute_bars.high IS 'Highest price';
COMMENT ON COLUMN quarantined_minute_bars.low IS 'Lowest price';
COMMENT ON COLUMN quarantined_minute_bars.close IS 'Last price';
COMMENT ON COLUMN quarantined_minute_bars.volume IS 'Shares; null where the unit is unknown';
COMMENT ON COLUMN quarantined_minute_bars.path IS 'The source file';
COMMENT ON COLUMN quarantined_minute_bars.line IS 'Line of the source file';
COMMENT ON COLUMN quarantined_minute_bars.problems IS 'Failed checks in words';

CREATE VIEW daily_bars AS SELECT * EXCLUDE (quarantined) FROM day_bars WHERE NOT quarantined;
COMMENT ON COLUMN daily_bars.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN daily_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN daily_bars.open IS 'First price';
COMMENT ON COLUMN daily_bars.high IS 'Highest price';
COMMENT ON COLUMN daily_bars.low IS 'Lowest price';
COMMENT ON COLUMN daily_bars.close IS 'Last price';
COMMENT ON COLUMN daily_bars.log_return IS 'Since the previous traded day, corporate actions handled; null where unusable';
COMMENT ON COLUMN daily_bars.realized_variance IS 'Sum of squared 5-minute log returns, without the overnight one';
COMMENT ON COLUMN daily_bars.volume IS 'Shares; null where the unit is unknown';
COMMENT ON COLUMN daily_bars.previous_close IS 'The reference price, on the basis of close';
COMMENT ON COLUMN daily_bars.price_basis IS 'raw, adjusted or index';
COMMENT ON COLUMN daily_bars.locked IS 'Whether it stood at its price limit all day';
COMMENT ON COLUMN daily_bars.provisional IS 'Whether the data ends before the close';
COMMENT ON COLUMN daily_bars.source IS 'vendor, ticks or minutes';
COMMENT ON COLUMN daily_bars.return_source IS 'vendor_return, previous_close, adjusted_close or closes';
COMMENT ON COLUMN daily_bars.intraday_kind IS 'ticks or minutes: where realized variance and minute prices come from';

CREATE VIEW quarantined_daily_bars AS
SELECT symbol, trade_date, open, high, low, close, paths, problems
FROM day_bars JOIN symbol_days USING (symbol, trade_date)
WHERE quarantined AND kind = 'daily';
COMMENT ON COLUMN quarantined_daily_bars.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN quarantined_daily_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN quarantined_daily_bars.open IS 'First price';
COMMENT ON COLUMN quarantined_daily_bars.high IS 'Highest price';
COMMENT ON COLUMN quarantined_daily_bars.low IS 'Lowest price';
COMMENT ON COLUMN quarantined_daily_bars.close IS 'Last price';
COMMENT ON COLUMN quarantined_daily_bars.paths IS 'The source files';
COMMENT ON COLUMN quarantined_daily_bars.problems IS 'Failed checks in words';
