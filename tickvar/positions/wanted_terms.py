"""The notice of a holding whose terms are not loaded, with the line of a table that gives them."""

import csv
import io

from tickvar.market.instruments import Instrument
from tickvar.messages.notice import Notice, notice

NO_TERMS = "uncovered.no_terms"


def terms_wanted(symbol: str, **terms: object) -> Notice:
    """`terms` are columns of a table of securities, with None for each that is to be filled in.

    A run prints the lines of all such notices under their headers.
    """
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([symbol, *terms.values()])
    header = ",".join(["symbol", *terms])
    return notice("warning", NO_TERMS, name=symbol, header=header, line=line.getvalue())


def contract_terms_wanted(terms: Instrument) -> Notice:
    """Of a commodity future with no multiplier."""
    return terms_wanted(terms.symbol, multiplier=None, expiry=terms.stated_expiry)
