"""Terms in a table of securities: read, checked, stored, and put to use."""

from datetime import date

import numpy as np
import pytest

from tests.project import Project
from tests.tickvar.readers.samples import read, write
from tickvar import ReadError
from tickvar.market.calendar import Calendar
from warehouse.snapshot import snapshot

TERMS = """symbol,kind,issuer,underlying,multiplier,expiry,strike,option_type,conversion_price,\
coupon_rate,coupons_per_year,maturity,curve,publication_lag
113050.SH,Convertible,某银行,601009,,,,,10.1,1.2%,1,2027-06-15,bank-aaa,
130001.SH,option,,510050.SH,10000,20250625,2.75,认沽,,,,,,
600016,share,某银行,,,,,,,,,,,
"""


@pytest.mark.parametrize(
    ("column", "row", "words"),
    [
        ("kind", "600016,warrant", "'warrant' is not one of share, fund"),
        ("kind", "600016,bond", "is not that of 600016.SH, whose code gives share"),
        ("multiplier", "IC2009,300", "whose code gives 200"),
        ("multiplier", "113050,0", "is not a positive number"),
        ("strike", "113050,high", "is not a positive number"),
        ("underlying", "113050,000300", "is not a symbol with its market"),
        ("option_type", "113050,straddle", "is not call or put"),
        ("coupon_rate", "113050,2.5", "such as 0.025 for 2.5%"),
        ("coupons_per_year", "113050,5", "is not 0, 1, 2, 4 or 12"),
        ("maturity", "113050,2027-02-30", "is not a date"),
        *(("publication_lag", f"000198.OF,{n}", "from 0 to 10") for n in (11, -1, 1.5)),
        ("publication_lag", "000198,1", "000198.SZ is none: write a fund's code like 000198.OF"),
    ],
)
def test_an_unsound_term_refuses_the_file(tmp_path, column, row, words):
    with pytest.raises(ReadError, match=f"Line 2: the {column.replace('_', ' ')} .*{words}"):
        read(write(tmp_path, "terms.csv", f"symbol,{column}\n{row}\n"))


def test_terms_are_stored_and_a_lag_moves_the_outcomes_of_its_fund_alone(tmp_path):
    portfolio = '[portfolios.{}]\nweights = {{"{}" = 1.0}}\ndaily = {{models = ["fhs"]}}\n'
    funds = {"late": "000044.OF", "prompt": "000042.OF"}
    project = Project(tmp_path, "".join(portfolio.format(*pair) for pair in funds.items()))
    days = Calendar().between(date(2021, 1, 4), date(2022, 6, 17))
    values = np.exp(np.random.default_rng(0).normal(0, 0.01, len(days)).cumsum()).round(4)
    rows = "".join(f"{day},{value}\n" for day, value in zip(days, values, strict=True))
    for symbol in funds.values():
        write(project.inbox, f"{symbol}.csv", f"净值日期,单位净值\n{rows}")
    write(project.inbox, "terms.csv", TERMS)
    assert not project.ingest().failed
    with snapshot(project.settings) as seen:
        bond, option = seen.terms.of("113050.SH"), seen.terms.of("130001.SH")
    assert (bond.kind, bond.issuer, bond.underlying) == ("convertible", "某银行", "601009.SH")
    assert (bond.conversion_price, bond.coupon_rate) == (10.1, pytest.approx(0.012))
    assert (bond.coupons_per_year, bond.maturity, bond.curve) == (1, date(2027, 6, 15), "BANK_AAA")
    assert (option.multiplier, option.strike, option.option_type) == (10000, 2.75, "put")
    assert option.expiry == date(2025, 6, 25)

    def outcomes():
        sql = "SELECT DISTINCT portfolio, realized_return FROM forecasts ORDER BY ALL"
        return project.query(sql)["realized_return"].to_list()

    moves = values[1:] / values[:-1] - 1
    project.backfill(days[-2])
    assert outcomes() == pytest.approx([moves[-1], moves[-1]])
    write(project.inbox, "lags.csv", "symbol,publication_lag\n000044.OF,2\n")
    project.ingest()
    assert len(project.backfill(days[-2])) == 1
    assert outcomes() == pytest.approx([moves[-3], moves[-1]])
