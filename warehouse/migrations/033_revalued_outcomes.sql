-- The outcome of each holding that is revalued, such as a bond, and what it was worked out from.

ALTER TABLE internal.revalued_returns ADD COLUMN from_price BOOLEAN;
COMMENT ON COLUMN internal.revalued_returns.from_price IS 'Whether it rests on the holding''s own prices of both days; null from earlier releases, where it does not';
COMMENT ON COLUMN holdings.revalued IS 'Whether no price gives its whole outcome, so that the outcome is worked out: revalued_outcomes says from what';
COMMENT ON VIEW hedge_effects IS 'Next-day VaR with and without the book''s index and treasury futures';

CREATE VIEW revalued_outcomes AS
SELECT portfolio, run_date, trade_date, symbol, holding, simple_return,
    CASE WHEN simple_return IS NULL THEN NULL WHEN from_price THEN 'price' ELSE 'model' END AS source
FROM internal.revalued_returns
SEMI JOIN holdings USING (portfolio, run_date, trade_date, symbol);
COMMENT ON VIEW revalued_outcomes IS 'The return on the day forecast of each holding that is revalued, such as a bond';
COMMENT ON COLUMN revalued_outcomes.portfolio IS 'Name of the portfolio in the settings';
COMMENT ON COLUMN revalued_outcomes.run_date IS 'Day of the run that made the forecast';
COMMENT ON COLUMN revalued_outcomes.trade_date IS 'The day forecast';
COMMENT ON COLUMN revalued_outcomes.symbol IS 'The holding';
COMMENT ON COLUMN revalued_outcomes.holding IS 'The swap or other opaque holding that this is a leg of; null where the symbol is held directly';
COMMENT ON COLUMN revalued_outcomes.simple_return IS 'Its profit for a weight of one, with a bond''s interest; null where the move of a risk factor is unknown';
COMMENT ON COLUMN revalued_outcomes.source IS 'price: from its own prices of both days; model: from the moves of its risk factors, such as its curve';
