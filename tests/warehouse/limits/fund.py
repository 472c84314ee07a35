"""A fund whose limits are crossed by a price on its second day, and by a trade on its third."""

from datetime import date

import numpy as np
import polars as pl
from click.testing import CliRunner

from flows.cli import cli
from tickvar.market.calendar import Calendar
from warehouse.limits.checking import check_limits

HISTORY = Calendar().between(date(2021, 11, 1), date(2022, 8, 31))
DAYS = FIRST, RISE, PURCHASE, SALE = HISTORY[-4:]
BANK, RISER, BOUGHT, INDEX, FUTURE = (
    "600016.SH",
    "600036.SH",
    "601166.SH",
    "000905.SH",
    "IC2209.CFX",
)
CONVERTIBLE, ISSUER = "113050.SH", "@民生银行"
NET_ASSETS, DEBTS, BONDS = 1e7, 2e6, 3e5
SECURITIES = f"""symbol,name,industry,issuer,underlying
{BANK},民生银行,银行,{ISSUER},
{RISER},招商银行,银行,,
{BOUGHT},兴业银行,保险,,
{CONVERTIBLE},民生转债,,,{BANK}
"""
DAILY = 'levels = [0.99]\ndaily = { window_days = 150, models = ["historical"] }'
SETTINGS = f"""
[reading]
volume_unit = "shares"
[stress.spring]
start = 2022-03-01
end = 2022-03-31
[portfolios.calm]
weights = {{ "{BOUGHT}" = 0.5 }}
value = 1e7
var_limit = {{ 1d = 0.5 }}
{DAILY}
[portfolios.fund]
positions = "sheets"
benchmark = "{INDEX}"
{DAILY}
[portfolios.fund.limits]
issuer = {{ bound = 0.10, warning = 0.09 }}
var = 0.2
es = 0.2
tracking_error = 0.9
stress = {{ spring = 0.5 }}
industry = 0.3
gross_exposure = 1.5
net_exposure = 1.0
total_assets = 1.4
long_futures = 0.1
short_futures = 0.2
short_futures_to_stocks = 0.9
long_treasury_futures = 0.1
short_treasury_futures = 0.1
long_commodity_futures = 0.1
short_commodity_futures = 0.1
frozen = 0.15
slow_to_sell = 0.3
unit_value = {{ bound = 0.7, warning = 0.8 }}
[portfolios.firm]
members = ["calm", "fund"]
limits = {{ issuer = 0.4 }}
{DAILY}
"""


def _bars():
    """The last four closes are the first prices, but for a rise of 9% in one share."""
    random, frames = np.random.default_rng(5), []
    market = 0.008 * random.standard_normal(len(HISTORY))
    for symbol, last in {BANK: 10, RISER: 10, BOUGHT: 10, INDEX: 6000, FUTURE: 6000}.items():
        path = np.cumsum(market + 0.005 * random.standard_normal(len(HISTORY)))
        close = last * np.exp(path - path[-4])
        close[-3:] = last * np.array([1.001, 1.002, 1.003]) * (1.09 if symbol == RISER else 1)
        close = close.round(0 if symbol == FUTURE else 2)
        volume = 10_000 * random.integers(200, 600, len(HISTORY))
        frames.append(
            pl.DataFrame({"symbol": symbol, "date": HISTORY, "close": close, "volume": volume})
        )
    return pl.concat(frames)


BARS = _bars()


def close(symbol, day):
    return BARS.filter(symbol=symbol, date=day)["close"].item()


def shares(day):
    return {
        BANK: 50_000,
        RISER: 95_000 if day < SALE else 40_000,
        BOUGHT: 20_000 if day < PURCHASE else 120_000,
    }


def weight(symbol, day):
    return shares(day)[symbol] * close(symbol, day) / NET_ASSETS


def write_sheet(project, day, bonds=BONDS, net_assets=NET_ASSETS):
    leaves = [
        ("11020101" + s[:6], "股票", count, close(s, day), count * close(s, day))
        for s, count in shares(day).items()
    ]
    notional = -200 * close(FUTURE, day)
    leaves += [
        ("11030401" + CONVERTIBLE[:6] + " SH", "民生转债", bonds / 100, 100, bonds),
        ("31020301IC2209", "股指期货", 1, close(FUTURE, day), notional),
        ("31020302", "冲抵股指期货初始合约价值", "", "", -notional),
    ]
    leaves.append(("100201", "活期存款", "", "", net_assets + DEBTS - sum(x[-1] for x in leaves)))
    leaves.append(("220201", "质押式回购", "", "", DEBTS))
    names = {
        "1002": "银行存款",
        "1102": "股票投资",
        "1103": "债券投资",
        "2202": "卖出回购金融资产款",
    }
    names |= {"3102": "衍生工具", "31020301": "股指期货卖方"}
    sums = [
        (c, n, "", "", sum(x[-1] for x in leaves if x[0].startswith(c))) for c, n in names.items()
    ]
    rows = "".join(",".join(map(str, r[:-1])) + f",{r[-1]:.2f}\n" for r in sorted(leaves + sums))
    head = f"估值日期：{day},,,单位净值：0.8000\n科目代码,科目名称,数量,市价,市值\n"
    (project.folder / "sheets").mkdir(exist_ok=True)
    path = project.folder / "sheets" / f"{day:%Y%m%d}.csv"
    path.write_text(f"{head}{rows}基金资产净值:,,,,{net_assets}\n", encoding="utf-8")


def run(project, day, names):
    """The forecasts, and then the checks. Gives the breaches that start or end."""
    project.backfill(day, names=names)
    return check_limits(project.settings, names, day, day)


def check(project, start, end=None):
    return check_limits(project.settings, list(project.settings.portfolios), start, end or start)


def change(project, old, new):
    text = project.config.read_text(encoding="utf-8")
    assert old in text
    project.configure(text.replace(old, new))


def command(project, *words):
    return CliRunner().invoke(cli, ["--config", str(project.config), *map(str, words)])
