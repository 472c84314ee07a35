-- Ten-day risk follows the headline.

COMMENT ON COLUMN book_risk.model IS 'The portfolio''s leading model for the 1d forecast, headline for 10d (in older rows, its copula member), historical for stressed';
