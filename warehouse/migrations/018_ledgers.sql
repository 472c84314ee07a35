-- Every kind of stored result keeps its fingerprint in the columns that `runs` has.

ALTER TABLE book_runs ADD COLUMN data_digest VARCHAR;
ALTER TABLE book_runs ADD COLUMN holdings_digest VARCHAR;
ALTER TABLE book_runs ADD COLUMN settings_digest VARCHAR;
ALTER TABLE book_runs ADD COLUMN model_version INTEGER;
ALTER TABLE book_runs ADD COLUMN read_at TIMESTAMP;
ALTER TABLE book_runs ADD COLUMN flow_run_id VARCHAR;
COMMENT ON COLUMN book_runs.data_digest IS 'The part of the fingerprint that stands for the data';
COMMENT ON COLUMN book_runs.holdings_digest IS 'The part of the fingerprint that stands for the book';
COMMENT ON COLUMN book_runs.settings_digest IS 'The part of the fingerprint that stands for the settings';
COMMENT ON COLUMN book_runs.model_version IS 'Raised by any release that moves a number';
COMMENT ON COLUMN book_runs.read_at IS 'When its inputs were read, UTC';
COMMENT ON COLUMN book_runs.flow_run_id IS 'The Prefect flow run that computed it';

ALTER TABLE internal.comparisons ADD COLUMN data_digest VARCHAR;
ALTER TABLE internal.comparisons ADD COLUMN holdings_digest VARCHAR;
ALTER TABLE internal.comparisons ADD COLUMN settings_digest VARCHAR;
ALTER TABLE internal.comparisons ADD COLUMN model_version INTEGER;
ALTER TABLE internal.comparisons ADD COLUMN read_at TIMESTAMP;
ALTER TABLE internal.comparisons ADD COLUMN flow_run_id VARCHAR;
ALTER TABLE internal.comparisons ADD COLUMN crashed BOOLEAN DEFAULT false;
COMMENT ON COLUMN internal.comparisons.data_digest IS 'The part of the fingerprint that stands for the data';
COMMENT ON COLUMN internal.comparisons.holdings_digest IS 'The part of the fingerprint that stands for the book';
COMMENT ON COLUMN internal.comparisons.settings_digest IS 'The part of the fingerprint that stands for the settings';
COMMENT ON COLUMN internal.comparisons.model_version IS 'Raised by any release that moves a number';
COMMENT ON COLUMN internal.comparisons.read_at IS 'When its inputs were read, UTC';
COMMENT ON COLUMN internal.comparisons.flow_run_id IS 'The Prefect flow run that computed it';
COMMENT ON COLUMN internal.comparisons.crashed IS 'It failed for a cause other than the data, so the next run tries again';
COMMENT ON COLUMN internal.comparisons.fingerprint IS 'Hash of all that the day''s comparisons depend on';
