-- A day is resolved although up to 5% of the book has no return.

ALTER TABLE internal.forecasts ADD COLUMN missing_share DOUBLE;
COMMENT ON COLUMN internal.forecasts.missing_share IS 'As in the view forecasts, for intraday steps';
UPDATE internal.forecasts SET missing_share = 0 WHERE status = 'resolved';
ALTER TABLE study_forecasts ADD COLUMN missing_share DOUBLE;
COMMENT ON COLUMN study_forecasts.missing_share IS 'The share of the gross exposure that has no return and is left out of realized_return';
