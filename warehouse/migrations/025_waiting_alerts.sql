-- Alerts wait here until their channel has taken them.

CREATE TABLE waiting_alerts (
    alert_id VARCHAR NOT NULL,
    channel VARCHAR NOT NULL,
    raised_at TIMESTAMP NOT NULL,
    event VARCHAR,
    title VARCHAR,
    text VARCHAR NOT NULL,
    data VARCHAR NOT NULL,
    flow_run_id VARCHAR,
    problem VARCHAR
);
COMMENT ON TABLE waiting_alerts IS 'One row for each alert or daily message and each channel that has not taken it yet';
COMMENT ON COLUMN waiting_alerts.alert_id IS 'Identifies the row';
COMMENT ON COLUMN waiting_alerts.channel IS 'webhook or email';
COMMENT ON COLUMN waiting_alerts.raised_at IS 'When it was raised, UTC';
COMMENT ON COLUMN waiting_alerts.event IS 'The Prefect event, such as tickvar.feed.stale; null for a daily message';
COMMENT ON COLUMN waiting_alerts.title IS 'The title of a daily message; null for an alert';
COMMENT ON COLUMN waiting_alerts.text IS 'What people will read, in the language of the settings when it was raised';
COMMENT ON COLUMN waiting_alerts.data IS 'JSON, in English: what a plain JSON webhook gets beside the text';
COMMENT ON COLUMN waiting_alerts.flow_run_id IS 'The Prefect run that raised it';
COMMENT ON COLUMN waiting_alerts.problem IS 'Why the last delivery to the channel failed; null before the first';
