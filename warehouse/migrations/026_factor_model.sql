-- The factor model: what it reads, the market's factor returns, and each book's split by them.

CREATE TABLE internal.figure_rows (
    file_id INTEGER,
    line BIGINT,
    symbol VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    traded_yuan DOUBLE,
    stated_volume DOUBLE,
    market_value DOUBLE,
    turnover_rate DOUBLE,
    book_to_price DOUBLE
);
COMMENT ON TABLE internal.figure_rows IS 'Shares'' amounts, market values and ratios as loaded';
COMMENT ON COLUMN internal.figure_rows.file_id IS 'The file, in source_files';
COMMENT ON COLUMN internal.figure_rows.line IS 'Where the row stands in the file';
COMMENT ON COLUMN internal.figure_rows.symbol IS 'The share';
COMMENT ON COLUMN internal.figure_rows.trade_date IS 'The trading day';
COMMENT ON COLUMN internal.figure_rows.traded_yuan IS 'The amount traded, in yuan';
COMMENT ON COLUMN internal.figure_rows.stated_volume IS 'The volume as the file has it, where it has no amount and the volume''s unit is unknown';
COMMENT ON COLUMN internal.figure_rows.market_value IS 'In yuan: of all its shares, else of those that can trade';
COMMENT ON COLUMN internal.figure_rows.turnover_rate IS 'The volume as a fraction of the shares that can trade';
COMMENT ON COLUMN internal.figure_rows.book_to_price IS 'Book value over market value';

CREATE TABLE share_figures (
    symbol VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    traded_yuan DOUBLE,
    stated_volume DOUBLE,
    market_value DOUBLE,
    turnover_rate DOUBLE,
    book_to_price DOUBLE
);
COMMENT ON TABLE share_figures IS 'One row per share and day; each figure is from the best file that has it';
COMMENT ON COLUMN share_figures.symbol IS 'The share';
COMMENT ON COLUMN share_figures.trade_date IS 'The trading day';
COMMENT ON COLUMN share_figures.traded_yuan IS 'The amount traded, in yuan';
COMMENT ON COLUMN share_figures.stated_volume IS 'The volume as the file has it, where it has no amount and the volume''s unit is unknown';
COMMENT ON COLUMN share_figures.market_value IS 'In yuan: of all its shares, else of those that can trade';
COMMENT ON COLUMN share_figures.turnover_rate IS 'The volume as a fraction of the shares that can trade';
COMMENT ON COLUMN share_figures.book_to_price IS 'Book value over market value';

CREATE TABLE internal.weight_rows (
    file_id INTEGER,
    line BIGINT,
    index_symbol VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    weight DOUBLE
);
COMMENT ON TABLE internal.weight_rows IS 'Indices'' weights as loaded';
COMMENT ON COLUMN internal.weight_rows.file_id IS 'The file, in source_files';
COMMENT ON COLUMN internal.weight_rows.line IS 'Where the row stands in the file';
COMMENT ON COLUMN internal.weight_rows.index_symbol IS 'The index';
COMMENT ON COLUMN internal.weight_rows.trade_date IS 'The day at whose close the weights held';
COMMENT ON COLUMN internal.weight_rows.symbol IS 'The constituent';
COMMENT ON COLUMN internal.weight_rows.weight IS 'As the file has it: in percent, or a fraction';

CREATE VIEW index_weights AS
WITH lists AS (
    SELECT index_symbol, trade_date, file_id, sum(weight) AS total
    FROM internal.weight_rows JOIN source_files USING (file_id)
    GROUP BY index_symbol, trade_date, file_id, modified_ns, path
    QUALIFY 1 = row_number() OVER (
        PARTITION BY index_symbol, trade_date ORDER BY modified_ns DESC, path DESC, file_id DESC
    )
)
SELECT index_symbol, trade_date, symbol, weight / CASE WHEN total > 1.5 THEN 100 ELSE 1 END AS weight
FROM internal.weight_rows JOIN lists USING (index_symbol, trade_date, file_id);
COMMENT ON VIEW index_weights IS 'Each index''s constituents on a day, from the newest file that has that day';
COMMENT ON COLUMN index_weights.index_symbol IS 'The index';
COMMENT ON COLUMN index_weights.trade_date IS 'The day at whose close the weights held';
COMMENT ON COLUMN index_weights.symbol IS 'The constituent';
COMMENT ON COLUMN index_weights.weight IS 'As a fraction of the index';

CREATE TABLE internal.factor_days (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    shares INTEGER,
    size_source VARCHAR,
    fingerprint VARCHAR NOT NULL,
    data_digest VARCHAR,
    holdings_digest VARCHAR,
    settings_digest VARCHAR,
    model_version INTEGER,
    crashed BOOLEAN,
    flow_run_id VARCHAR,
    read_at TIMESTAMP
);
COMMENT ON TABLE internal.factor_days IS 'One row per day of the factor model';
COMMENT ON COLUMN internal.factor_days.portfolio IS 'Always empty: the row is of the whole market';
COMMENT ON COLUMN internal.factor_days.trade_date IS 'The trading day';
COMMENT ON COLUMN internal.factor_days.shares IS 'How many shares were in the universe at the close';
COMMENT ON COLUMN internal.factor_days.size_source IS 'market_value, traded_yuan, or volume (closes times volumes); null with no size';
COMMENT ON COLUMN internal.factor_days.fingerprint IS 'Hash of all that it depends on';
COMMENT ON COLUMN internal.factor_days.data_digest IS 'The part of the fingerprint that stands for the data';
COMMENT ON COLUMN internal.factor_days.holdings_digest IS 'The part of the fingerprint that stands for the book';
COMMENT ON COLUMN internal.factor_days.settings_digest IS 'The part of the fingerprint that stands for the settings';
COMMENT ON COLUMN internal.factor_days.model_version IS 'Raised by any release that moves a number';
COMMENT ON COLUMN internal.factor_days.crashed IS 'It failed for a cause other than the data, so the next run tries again';
COMMENT ON COLUMN internal.factor_days.flow_run_id IS 'The Prefect flow run that computed it';
COMMENT ON COLUMN internal.factor_days.read_at IS 'When its inputs were read, UTC';

CREATE TABLE internal.factor_returns (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    factor VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    factor_return DOUBLE,
    shares INTEGER,
    pooled BOOLEAN
);
COMMENT ON TABLE internal.factor_returns IS 'One row per day and factor of the cross-sectional model';
COMMENT ON COLUMN internal.factor_returns.portfolio IS 'Always empty: the row is of the whole market';
COMMENT ON COLUMN internal.factor_returns.trade_date IS 'The trading day';
COMMENT ON COLUMN internal.factor_returns.factor IS 'market, a style or an industry';
COMMENT ON COLUMN internal.factor_returns.kind IS 'market, industry or style';
COMMENT ON COLUMN internal.factor_returns.factor_return IS 'The mean share''s simple return; an industry''s beyond it; a style''s for one standard deviation';
COMMENT ON COLUMN internal.factor_returns.shares IS 'How many shares it was estimated from; for an industry, its own';
COMMENT ON COLUMN internal.factor_returns.pooled IS 'The industry is too small for a return of its own, and has that of all such industries';

CREATE VIEW factor_returns AS SELECT * EXCLUDE (portfolio) FROM internal.factor_returns;
COMMENT ON VIEW factor_returns IS 'One row per day and factor of the cross-sectional model';
COMMENT ON COLUMN factor_returns.trade_date IS 'The trading day';
COMMENT ON COLUMN factor_returns.factor IS 'market, a style or an industry';
COMMENT ON COLUMN factor_returns.kind IS 'market, industry or style';
COMMENT ON COLUMN factor_returns.factor_return IS 'The mean share''s simple return; an industry''s beyond it; a style''s for one standard deviation';
COMMENT ON COLUMN factor_returns.shares IS 'How many shares it was estimated from; for an industry, its own';
COMMENT ON COLUMN factor_returns.pooled IS 'The industry is too small for a return of its own, and has that of all such industries';

CREATE TABLE internal.factor_exposures (
    portfolio VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    size FLOAT,
    beta FLOAT,
    momentum FLOAT,
    residual_volatility FLOAT,
    reversal FLOAT,
    turnover FLOAT,
    book_to_price FLOAT,
    specific_return FLOAT
);
COMMENT ON TABLE internal.factor_exposures IS 'Each share''s styles at a day''s close; null where the day lacks the style';
COMMENT ON COLUMN internal.factor_exposures.portfolio IS 'Always empty: the row is of the whole market';
COMMENT ON COLUMN internal.factor_exposures.trade_date IS 'The trading day';
COMMENT ON COLUMN internal.factor_exposures.symbol IS 'The share';
COMMENT ON COLUMN internal.factor_exposures.size IS 'Z-score of log market value, or log yuan traded over a year; large is positive';
COMMENT ON COLUMN internal.factor_exposures.beta IS 'Z-score of beta to the mean share';
COMMENT ON COLUMN internal.factor_exposures.momentum IS 'Z-score of the return over a year, less its last month';
COMMENT ON COLUMN internal.factor_exposures.residual_volatility IS 'Z-score of the volatility that beta leaves';
COMMENT ON COLUMN internal.factor_exposures.reversal IS 'Z-score of minus the last month''s return';
COMMENT ON COLUMN internal.factor_exposures.turnover IS 'Z-score of the log of the last quarter''s mean turnover rate';
COMMENT ON COLUMN internal.factor_exposures.book_to_price IS 'Z-score of book value over market value';
COMMENT ON COLUMN internal.factor_exposures.specific_return IS 'What the factors leave of its return on the day';

CREATE VIEW factor_exposures AS SELECT * EXCLUDE (portfolio) FROM internal.factor_exposures;
COMMENT ON VIEW factor_exposures IS 'Each share''s styles at a day''s close; null where the day lacks the style';
COMMENT ON COLUMN factor_exposures.trade_date IS 'The trading day';
COMMENT ON COLUMN factor_exposures.symbol IS 'The share';
COMMENT ON COLUMN factor_exposures.size IS 'Z-score of log market value, or log yuan traded over a year; large is positive';
COMMENT ON COLUMN factor_exposures.beta IS 'Z-score of beta to the mean share';
COMMENT ON COLUMN factor_exposures.momentum IS 'Z-score of the return over a year, less its last month';
COMMENT ON COLUMN factor_exposures.residual_volatility IS 'Z-score of the volatility that beta leaves';
COMMENT ON COLUMN factor_exposures.reversal IS 'Z-score of minus the last month''s return';
COMMENT ON COLUMN factor_exposures.turnover IS 'Z-score of the log of the last quarter''s mean turnover rate';
COMMENT ON COLUMN factor_exposures.book_to_price IS 'Z-score of book value over market value';
COMMENT ON COLUMN factor_exposures.specific_return IS 'What the factors leave of its return on the day';

CREATE TABLE factor_runs (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    volatility DOUBLE,
    tracking_error DOUBLE,
    shares INTEGER,
    partial BOOLEAN,
    fingerprint VARCHAR NOT NULL,
    data_digest VARCHAR,
    holdings_digest VARCHAR,
    settings_digest VARCHAR,
    model_version INTEGER,
    crashed BOOLEAN,
    flow_run_id VARCHAR,
    read_at TIMESTAMP
);
COMMENT ON TABLE factor_runs IS 'One row per book that is split by factor';
COMMENT ON COLUMN factor_runs.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN factor_runs.run_date IS 'Day of the run, whose close is the newest data read';
COMMENT ON COLUMN factor_runs.trade_date IS 'The day on which the book is held';
COMMENT ON COLUMN factor_runs.volatility IS 'Forecast standard deviation of the day''s return, as a fraction of value; null with no split';
COMMENT ON COLUMN factor_runs.tracking_error IS 'For a book less its benchmark: the volatility times the root of 244 days';
COMMENT ON COLUMN factor_runs.shares IS 'How many shares the factors come from; null where indices or the holdings stand in';
COMMENT ON COLUMN factor_runs.partial IS 'As in risk_sources';
COMMENT ON COLUMN factor_runs.fingerprint IS 'Hash of all that it depends on';
COMMENT ON COLUMN factor_runs.data_digest IS 'The part of the fingerprint that stands for the data';
COMMENT ON COLUMN factor_runs.holdings_digest IS 'The part of the fingerprint that stands for the book';
COMMENT ON COLUMN factor_runs.settings_digest IS 'The part of the fingerprint that stands for the settings';
COMMENT ON COLUMN factor_runs.model_version IS 'Raised by any release that moves a number';
COMMENT ON COLUMN factor_runs.crashed IS 'It failed for a cause other than the data, so the next run tries again';
COMMENT ON COLUMN factor_runs.flow_run_id IS 'The Prefect flow run that computed it';
COMMENT ON COLUMN factor_runs.read_at IS 'When its inputs were read, UTC';

CREATE TABLE factor_risk (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    trade_date DATE NOT NULL,
    factor VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    exposure DOUBLE,
    variance_share DOUBLE,
    volatility DOUBLE
);
COMMENT ON TABLE factor_risk IS 'One row per book and factor';
COMMENT ON COLUMN factor_risk.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN factor_risk.run_date IS 'Day of the run, whose close is the newest data read';
COMMENT ON COLUMN factor_risk.trade_date IS 'The day on which the book is held';
COMMENT ON COLUMN factor_risk.factor IS 'market, a style, an industry, a symbol, or specific';
COMMENT ON COLUMN factor_risk.kind IS 'market, industry, style, basis, currency, rate, volatility, commodity or specific';
COMMENT ON COLUMN factor_risk.exposure IS 'Net weight; for a style, the sum of weight x z-score; for specific, the root of the sum of squared weights';
COMMENT ON COLUMN factor_risk.variance_share IS 'Its covariance with the book over the book''s variance. A book''s shares add up to one';
COMMENT ON COLUMN factor_risk.volatility IS 'Forecast standard deviation of the factor''s own daily return';

CREATE TABLE factor_profits (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    period VARCHAR NOT NULL,
    start_date DATE NOT NULL,
    days INTEGER,
    factor VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    profit DOUBLE,
    profit_yuan DOUBLE
);
COMMENT ON TABLE factor_profits IS 'One row per book, period and factor';
COMMENT ON COLUMN factor_profits.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN factor_profits.run_date IS 'Day of the run, whose close is the newest data read';
COMMENT ON COLUMN factor_profits.period IS 'day, or year: the days of the calendar year that the portfolio has been run for';
COMMENT ON COLUMN factor_profits.start_date IS 'The first day counted';
COMMENT ON COLUMN factor_profits.days IS 'How many days are counted';
COMMENT ON COLUMN factor_profits.factor IS 'market, a style, an industry, a symbol, or specific';
COMMENT ON COLUMN factor_profits.kind IS 'market, industry, style, basis, currency, rate, volatility, commodity or specific';
COMMENT ON COLUMN factor_profits.profit IS 'The sum of its daily profits, each as a fraction of that day''s value';
COMMENT ON COLUMN factor_profits.profit_yuan IS 'The same in yuan, where the portfolio has a value';

CREATE TABLE factor_notices (
    portfolio VARCHAR NOT NULL,
    run_date DATE NOT NULL,
    severity VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE factor_notices IS 'What stands in for what in a book''s split by factor';
COMMENT ON COLUMN factor_notices.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN factor_notices.run_date IS 'Day of the run, whose close is the newest data read';
COMMENT ON COLUMN factor_notices.severity IS 'error, warning or note';
COMMENT ON COLUMN factor_notices.message IS 'In English';
