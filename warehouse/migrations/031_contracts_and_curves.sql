-- Options, convertibles, bonds, yields and more futures: their terms, those of each day, and curves.

ALTER TABLE internal.security_rows ADD COLUMN accrual_start DATE;
ALTER TABLE internal.security_rows ADD COLUMN feature VARCHAR;
ALTER TABLE internal.security_rows ADD COLUMN coupon_schedule VARCHAR;
ALTER TABLE internal.security_rows ADD COLUMN conversion_start DATE;
ALTER TABLE internal.security_rows ADD COLUMN redemption_price DOUBLE;
ALTER TABLE internal.security_rows ADD COLUMN margin_rate DOUBLE;
COMMENT ON COLUMN internal.security_rows.accrual_start IS 'Day from which a bond earns interest';
COMMENT ON COLUMN internal.security_rows.feature IS 'fixed, floating, callable or perpetual';
COMMENT ON COLUMN internal.security_rows.coupon_schedule IS 'The day on which each yearly coupon rate starts, and the rate, like 2021-12-17 0.004; 2022-12-17 0.006';
COMMENT ON COLUMN internal.security_rows.conversion_start IS 'First day on which a convertible may be converted';
COMMENT ON COLUMN internal.security_rows.redemption_price IS 'What a convertible repays at maturity, for 100 of face value';
COMMENT ON COLUMN internal.security_rows.margin_rate IS 'A future''s margin, as a fraction of its notional';

ALTER TABLE securities ADD COLUMN accrual_start DATE;
ALTER TABLE securities ADD COLUMN feature VARCHAR;
ALTER TABLE securities ADD COLUMN coupon_schedule VARCHAR;
ALTER TABLE securities ADD COLUMN conversion_start DATE;
ALTER TABLE securities ADD COLUMN redemption_price DOUBLE;
ALTER TABLE securities ADD COLUMN margin_rate DOUBLE;
COMMENT ON COLUMN securities.accrual_start IS 'Day from which a bond earns interest';
COMMENT ON COLUMN securities.feature IS 'fixed, floating, callable or perpetual';
COMMENT ON COLUMN securities.coupon_schedule IS 'The day on which each yearly coupon rate starts, and the rate, like 2021-12-17 0.004; 2022-12-17 0.006';
COMMENT ON COLUMN securities.conversion_start IS 'First day on which a convertible may be converted';
COMMENT ON COLUMN securities.redemption_price IS 'What a convertible repays at maturity, for 100 of face value';
COMMENT ON COLUMN securities.margin_rate IS 'A future''s margin, as a fraction of its notional';

ALTER TABLE daily_rows ADD COLUMN strike DOUBLE;
ALTER TABLE daily_rows ADD COLUMN multiplier DOUBLE;
ALTER TABLE daily_rows ADD COLUMN conversion_price DOUBLE;
ALTER TABLE daily_rows ADD COLUMN conversion_value DOUBLE;
ALTER TABLE daily_rows ADD COLUMN bond_floor DOUBLE;
COMMENT ON COLUMN daily_rows.strike IS 'An option''s exercise price on the day';
COMMENT ON COLUMN daily_rows.multiplier IS 'Units of the underlying in one option contract on the day';
COMMENT ON COLUMN daily_rows.conversion_price IS 'A convertible''s conversion price on the day';
COMMENT ON COLUMN daily_rows.conversion_value IS 'What the shares that a convertible converts into are worth, for 100 of face value';
COMMENT ON COLUMN daily_rows.bond_floor IS 'What a convertible is worth as a straight bond, for 100 of face value';
COMMENT ON COLUMN daily_rows.settlement IS 'The settlement price of a future or an option';

ALTER TABLE day_bars ADD COLUMN strike DOUBLE;
ALTER TABLE day_bars ADD COLUMN multiplier DOUBLE;
ALTER TABLE day_bars ADD COLUMN conversion_price DOUBLE;
ALTER TABLE day_bars ADD COLUMN conversion_value DOUBLE;
ALTER TABLE day_bars ADD COLUMN bond_floor DOUBLE;
COMMENT ON COLUMN day_bars.strike IS 'An option''s exercise price on the day';
COMMENT ON COLUMN day_bars.multiplier IS 'Units of the underlying in one option contract on the day';
COMMENT ON COLUMN day_bars.conversion_price IS 'A convertible''s conversion price on the day';
COMMENT ON COLUMN day_bars.conversion_value IS 'What the shares that a convertible converts into are worth, for 100 of face value';
COMMENT ON COLUMN day_bars.bond_floor IS 'What a convertible is worth as a straight bond, for 100 of face value';
COMMENT ON COLUMN day_bars.settlement IS 'The settlement price of a future or an option';

CREATE OR REPLACE VIEW daily_bars AS
SELECT * EXCLUDE (quarantined) FROM day_bars WHERE NOT quarantined;
COMMENT ON COLUMN daily_bars.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN daily_bars.trade_date IS 'Trading day';
COMMENT ON COLUMN daily_bars.open IS 'First price';
COMMENT ON COLUMN daily_bars.high IS 'Highest price';
COMMENT ON COLUMN daily_bars.low IS 'Lowest price';
COMMENT ON COLUMN daily_bars.close IS 'Last price; for a yield, the yield as a fraction';
COMMENT ON COLUMN daily_bars.log_return IS 'Since the previous traded day, corporate actions handled; a contract''s is between settlements, and is -40 where an option ends worthless; for a yield, its change; null where unusable';
COMMENT ON COLUMN daily_bars.realized_variance IS 'Sum of squared 5-minute log returns, without the overnight one';
COMMENT ON COLUMN daily_bars.volume IS 'Shares, bonds or contracts; null where the unit is unknown';
COMMENT ON COLUMN daily_bars.previous_close IS 'The reference price, on the basis of close; for a contract, the previous settlement';
COMMENT ON COLUMN daily_bars.price_basis IS 'raw, adjusted or index';
COMMENT ON COLUMN daily_bars.locked IS 'Whether it stood at its price limit all day';
COMMENT ON COLUMN daily_bars.provisional IS 'Whether the data ends before the close';
COMMENT ON COLUMN daily_bars.source IS 'vendor, ticks or minutes';
COMMENT ON COLUMN daily_bars.return_source IS 'vendor_return, previous_close, adjusted_close, adjustment_factor, closes, turnover or settlements';
COMMENT ON COLUMN daily_bars.intraday_kind IS 'ticks or minutes: where the minute prices come from';
COMMENT ON COLUMN daily_bars.settlement IS 'The settlement price of a future or an option';
COMMENT ON COLUMN daily_bars.special_treatment IS 'Whether the data gives the share as under special treatment (ST), and its prices bear that out';
COMMENT ON COLUMN daily_bars.unexplained IS 'Whether the return lies far past the price limit, and closes alone cannot rule out a corporate action';
COMMENT ON COLUMN daily_bars.strike IS 'An option''s exercise price on the day';
COMMENT ON COLUMN daily_bars.multiplier IS 'Units of the underlying in one option contract on the day';
COMMENT ON COLUMN daily_bars.conversion_price IS 'A convertible''s conversion price on the day';
COMMENT ON COLUMN daily_bars.conversion_value IS 'What the shares that a convertible converts into are worth, for 100 of face value';
COMMENT ON COLUMN daily_bars.bond_floor IS 'What a convertible is worth as a straight bond, for 100 of face value';

CREATE VIEW yield_curves AS
WITH points AS (
    SELECT *, regexp_extract(symbol, '-([0-9]+[MY])[.]YLD$', 1) AS term
    FROM day_bars WHERE ends_with(symbol, '.YLD') AND NOT quarantined
)
SELECT split_part(symbol, '-', 1) AS curve, trade_date, term,
    rtrim(term, 'MY')::DOUBLE / CASE WHEN ends_with(term, 'M') THEN 12 ELSE 1 END AS years,
    close AS yield, log_return AS change, symbol
FROM points;
COMMENT ON VIEW yield_curves IS 'Accepted yields to maturity, by curve, day and term';
COMMENT ON COLUMN yield_curves.curve IS 'Short name of the curve, such as GOV or CORP_AAA';
COMMENT ON COLUMN yield_curves.trade_date IS 'Day of the curve, which may be a working weekend';
COMMENT ON COLUMN yield_curves.term IS 'Time to maturity, such as 3M or 10Y';
COMMENT ON COLUMN yield_curves.years IS 'The same in years';
COMMENT ON COLUMN yield_curves.yield IS 'The yield, as a fraction';
COMMENT ON COLUMN yield_curves.change IS 'Its change since the previous day of the curve, as a fraction; null after a missing trading day';
COMMENT ON COLUMN yield_curves.symbol IS 'Its symbol in daily_bars, such as GOV-10Y.YLD';

-- These checks apply to whole files of bars too, so their passes get columns in place of rows.
ALTER TABLE internal.passed_bar_checks ADD COLUMN bar_price_level DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN bar_price_unadjusted DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN volatility DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN settlement_missing DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN after_expiry DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN settlement_in_range DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN settlement_chain DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN contract_jump DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN contract_move DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN option_terms DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN option_adjusted DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN yield_missing DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN yield_level DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN yield_jump DOUBLE;
ALTER TABLE internal.passed_bar_checks ADD COLUMN yield_move DOUBLE;
COMMENT ON COLUMN internal.passed_bar_checks.bar_price_level IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.bar_price_unadjusted IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.volatility IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.settlement_missing IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.after_expiry IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.settlement_in_range IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.settlement_chain IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.contract_jump IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.contract_move IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.option_terms IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.option_adjusted IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.yield_missing IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.yield_level IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.yield_jump IS 'Observed by this check';
COMMENT ON COLUMN internal.passed_bar_checks.yield_move IS 'Observed by this check';

CREATE OR REPLACE VIEW quality_checks AS
FROM internal.check_results
UNION ALL
SELECT symbol, trade_date, check_name, severity, true, observed, threshold, 'daily', NULL
FROM internal.passed_bar_checks UNPIVOT (observed FOR check_name IN (
    bar_positive, bar_fields, bar_close_in_range, bar_range, bar_tick_grid, bar_repeated,
    bar_vendors, bar_limit, bar_band, impossible_move, daily_move, corporate_action, reopening_move,
    return_matches_closes, missing_days, weekday, bar_stale, bar_unchanged, columns_disagree,
    subtracted_dividends, subtracted_unusable,
    bar_price_level, bar_price_unadjusted, volatility, settlement_missing, after_expiry,
    settlement_in_range, settlement_chain, contract_jump, contract_move, option_terms,
    option_adjusted, yield_missing, yield_level, yield_jump, yield_move
))
JOIN internal.check_suites USING (suite_id, check_name);
COMMENT ON VIEW quality_checks IS 'One row per symbol, day and check that applies to it';
COMMENT ON COLUMN quality_checks.symbol IS 'Code and market, like 600016.SH';
COMMENT ON COLUMN quality_checks.trade_date IS 'Trading day';
COMMENT ON COLUMN quality_checks.check_name IS 'The check';
COMMENT ON COLUMN quality_checks.severity IS 'error quarantines the day; warning travels with the results';
COMMENT ON COLUMN quality_checks.passed IS 'The verdict; null if the check crashed';
COMMENT ON COLUMN quality_checks.observed IS 'The value that was judged';
COMMENT ON COLUMN quality_checks.threshold IS 'The highest value that passes';
COMMENT ON COLUMN quality_checks.kind IS 'ticks, minutes or daily';
COMMENT ON COLUMN quality_checks.message IS 'A failure or crash in words';
