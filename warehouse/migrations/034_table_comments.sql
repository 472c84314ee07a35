-- What each table of market data is, for the manual's reference and for a database client.

COMMENT ON TABLE source_files IS 'Every version of every file that was read, and what became of it';
COMMENT ON TABLE symbol_days IS 'The verdict of the data checks on each symbol, day and kind of data';
COMMENT ON TABLE releases IS 'The decisions to use a quarantined day, with who made them and why';
COMMENT ON TABLE file_days IS 'The runs of rows that each file has for one symbol and day';
COMMENT ON TABLE day_spans IS 'Which of those rows count for each symbol and day, after corrections';
COMMENT ON TABLE day_summaries IS 'The figures that the checks and the daily bars take from each day of ticks or minute bars';
COMMENT ON VIEW trades IS 'The accepted trades';
COMMENT ON VIEW minute_bars IS 'The accepted one-minute bars';
COMMENT ON VIEW daily_bars IS 'The accepted daily bars, from a vendor or built from ticks or minute bars';
COMMENT ON VIEW quarantined_trades IS 'The trades of days that failed a check';
COMMENT ON VIEW quarantined_minute_bars IS 'The minute bars of days that failed a check';
COMMENT ON VIEW quarantined_daily_bars IS 'The daily bars of days that failed a check';
