-- Whether a figure leaves out too much to be the whole fund's.

ALTER TABLE risk_sources ADD COLUMN partial BOOLEAN;
ALTER TABLE risk_sources ADD COLUMN partial_reason VARCHAR;
ALTER TABLE risk_sources ADD COLUMN uncovered_weight DOUBLE;
ALTER TABLE risk_sources ADD COLUMN substituted_weight DOUBLE;
-- Earlier runs did not store sizes by net assets, so only the plain cases can be told.
ALTER TABLE risk_sources ALTER partial TYPE BOOLEAN USING
    CASE WHEN unknown_size_holdings > 0 THEN true WHEN uncovered_share = 0 THEN false END;
ALTER TABLE risk_sources ALTER uncovered_weight TYPE DOUBLE USING
    CASE WHEN uncovered_share = 0 THEN 0 END;
ALTER TABLE risk_sources ALTER substituted_weight TYPE DOUBLE USING
    CASE WHEN substituted_share = 0 THEN 0 END;
COMMENT ON COLUMN risk_sources.partial IS 'True where the figures leave out over 10% of net assets, or anything of unknown size; null where an earlier release left out something of known size';
COMMENT ON COLUMN risk_sources.partial_reason IS 'What partial figures leave out, in words; null for any other';
COMMENT ON COLUMN risk_sources.uncovered_weight IS 'Longs plus shorts of known size that are in no figure, as a fraction of net assets; null where an earlier release left something out';
COMMENT ON COLUMN risk_sources.substituted_weight IS 'Longs plus shorts that are modelled as another symbol, as a fraction of net assets; null where an earlier release substituted something';

ALTER TABLE book_risk ADD COLUMN partial BOOLEAN;
ALTER TABLE stress_replays ADD COLUMN partial BOOLEAN;
ALTER TABLE live_forecasts ADD COLUMN partial BOOLEAN;
COMMENT ON COLUMN book_risk.partial IS 'As in risk_sources; null from earlier releases';
COMMENT ON COLUMN stress_replays.partial IS 'As in risk_sources, and apart from status, which is of the modelled holdings; null from earlier releases';
COMMENT ON COLUMN live_forecasts.partial IS 'As in risk_sources; null from earlier releases';
