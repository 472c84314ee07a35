-- A replay's worst loss from peak to trough.

ALTER TABLE stress_replays ADD COLUMN max_drawdown DOUBLE;
ALTER TABLE stress_replays ADD COLUMN peak_date DATE;
ALTER TABLE stress_replays ADD COLUMN trough_date DATE;
COMMENT ON COLUMN stress_replays.max_drawdown IS 'Largest fall from one close to a later one, as a fraction of the portfolio''s value at the first; only holdings with data move, as in covered_loss; 0 if it never falls; null if none has data';
COMMENT ON COLUMN stress_replays.peak_date IS 'Day of the close that it falls from, which may be the last before the period; null if it never falls';
COMMENT ON COLUMN stress_replays.trough_date IS 'Day of the close that it falls to; null if it never falls';
