-- The code and arguments of the English that tables hold, so that it can be worded in Chinese.

CREATE TABLE internal.phrases (text_hash BIGINT NOT NULL, form VARCHAR NOT NULL);
COMMENT ON TABLE internal.phrases IS 'One row for each distinct message, note or reason with arguments that any table has held';
COMMENT ON COLUMN internal.phrases.text_hash IS 'The 8-byte BLAKE2b hash of its English';
COMMENT ON COLUMN internal.phrases.form IS 'JSON with its code and its arguments, which may be such objects too';
