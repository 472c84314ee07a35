"""The headings of tables of positions, and the programs that have headings of their own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from tickvar.readers.layouts import known
from tickvar.readers.layouts.layout import has_signs, read_heading
from tickvar.readers.positions.statement import Form


def names(text: str) -> list[str]:
    """Headings that are separated by spaces, as `read_heading` spells them."""
    return [read_heading(name)[0] for name in text.split()]


def _sided(sides: str, others: str) -> list[str]:
    """The headings of one side's quantity: `others`, and each of `sides` with each measure."""
    measures = "持仓 持仓量 持仓数量 数量 手数 股数 仓位 头寸 quantity qty shares amount volume "
    measures += "position pos pos."
    return names(others) + [s + m for m in names(measures) for s in names(sides)]


CONSTITUENT = names(
    "成分券代码 成份券代码 成分股代码 成份股代码 样本代码 con_code constituent_code constituent "
    "S_CON_WINDCODE 样本股代码 成分代码 成份代码 cons_code"
)
# The headings of a plain table. A file that has its date, symbol and amount under these is one,
# whatever else it has. In each list the first that is there wins.
PLAIN = {
    "date": names(f"date as_of position_date 持仓日期 业务日期 估值日期 {known.DATE}"),
    "symbol": names(f"{known.SYMBOL.replace('指数代码', '')} 指数代码"),
    "shares": names("shares quantity qty 持仓数量 持股数量 证券数量 股数 数量 contracts 手数"),
    "weight": names("weight weights 权重 持仓权重"),
}
# A quantity that counts the day's trades outranks a settled balance, which may not.
WITH_TODAYS_TRADES = names(
    "参考持股 参考持股数 当前持仓 当前拥股 当前拥股数 当前拥股数量 实际数量 实时余额 当前数量 "
    "拥股数量 实际持仓 最新持仓"
)
SETTLED = names("股票余额 股份余额 证券余额 当前余额")
# Alone, one of these may head a mark and no quantity.
BARE_SIDES = (
    ("long", "short"),
    ("多头", "空头"),
    ("多单", "空单"),
    ("多仓", "空仓"),
    ("权利仓", "义务仓"),
)
# A fund's report gives each holding as a part of its net assets.
OF_NET_ASSETS = names(
    "占净值比例 占净值比 占净值比重 占基金净值比 占基金净值比例 占基金净值比重 占基金资产净值比例 "
    "市值占净值比 市值占净值 净值占比 proportiontonetvalue F_PRT_STKVALUETONAV"
)
FIELDS = {
    "date": PLAIN["date"]
    + names("清算日期 数据日期 截止日期 生效日期 Enddt end_date TRADE_DT 报告期 rpt_date 持仓日"),
    "symbol": CONSTITUENT
    + PLAIN["symbol"]
    + names(
        "标的 证券编码 合约代码 合约 合约编码 品种合约 债券代码 转债代码 期权代码 security sid"
    ),
    "shares": PLAIN["shares"]
    + WITH_TODAYS_TRADES
    + names("库存数量 持有数量")
    + SETTLED
    + names(
        "持股数 持仓股数 总持仓 持仓量 持仓 持仓手数 持有份额 持仓份额 基金份额 份额 持有股数 "
        "股份数量 股票数量 净持仓 current_amount"
    ),
    "long_shares": _sided("多头 多单 多仓 多方 买方 权利仓 long", "买持仓 买持 买持仓量 买入持仓"),
    "short_shares": _sided(
        "空头 空单 空仓 空方 卖方 义务仓 short",
        "卖持仓 卖持 卖持仓量 卖出持仓 融券负债数量 融券余量 融券数量 融券股数 融券卖出数量",
    ),
    "weight": PLAIN["weight"] + names("I_WEIGHT 权重比例"),
    "side": names(
        "side direction long_short 多空 多/空 持仓方向 多空方向 方向 买卖 买/卖 买卖方向 "
        "position_side l/s long/short 多空标志 买卖标志"
    ),
    "name": names(
        "成分券名称 成份券名称 成分股名称 成份股名称 样本简称 Constdnme con_name 证券名称 证券简称 "
        "股票名称 股票简称 合约名称 名称 name stock_name display_name instrument_name 债券名称 "
        "security_name 简称 合约简称 期权名称 期权简称 债券简称 转债名称"
    ),
    "value": names(
        "value market_value 最新市值 市值 参考市值 证券市值 股票市值 持仓市值 市值/价值 持股市值 "
        "当前市值 持有市值 公允价值 合约价值"
    ),
    "long_value": names("long_market_value 多头市值 多头期权市值"),
    "short_value": names("short_market_value 空头市值 空头期权市值"),
    "price": names(
        "当前价 最新价 市价 现价 参考市价 最新价格 当前价格 参考价 市值价 今结算价 今结算 结算价 "
        "收盘价/结算价 收盘价 最新净值 单位净值 last_price last_sale_price market_price "
        "current_price close price 价格"
    ),
    "multiplier": names("multiplier contract_multiplier 合约乘数 合约单位"),
    "market": names("market exchange 交易市场 市场 市场名称 交易所 交易所名称 市场类别"),
    "currency": names("currency 币种 货币"),
    "index": names(
        "指数代码 index_code Indexcd index_symbol index_id index 指数 S_INFO_WINDCODE",
    ),
}
# These tell two rows of one security apart, and are kept nowhere.
ACCOUNTS = frozenset(
    names(
        "股东代码 股东帐户 股东账户 股东账号 股东帐号 证券账号 证券账户 资金账号 资金帐号 资金账户 "
        "资金帐户 账号 账户"
    )
)
OWNERS = ACCOUNTS | frozenset(
    names(
        "account account_id account_no account_name account_type fund_account stock_account "
        "sub_account broker 帐号 帐户 账户名称 账号名称 账户类型 账户类别 账户编号 子账户 券商 "
        "客户号 交易编码 投资单元 资产单元 席位 托管单元 投保 投/保 投机套保 投机/套保 股份性质 "
        "流通类型 持仓类型 持仓类别 成交序号 开仓日期 合约编号 m_strAccountID"
    )
)
AVAILABLE = frozenset(
    names("可用股份 可用余额 可用数量 可卖数量 可用 can_use_volume enable_amount")
)
BROKER_SIGNS = (
    ACCOUNTS
    | frozenset(names("可用股份 可用余额 可用数量 可卖数量 可用 冻结数量 成本价 参考成本价"))
    | frozenset(names("最新市值 参考市值 浮动盈亏 盈亏"))
)
TRADE_SIGNS = frozenset(
    names("成交价 成交价格 成交均价 成交数量 成交编号 成交时间 委托数量 委托价格 TradePrice")
)
OTHER_TABLE_SIGNS = TRADE_SIGNS | frozenset(
    names(
        "time datetime timestamp traded_at TradingTime trade_time 时间 open high low 开盘价 "
        "最高价 最低价 成交量 成交额 成交金额 turnover listed_on list_date 上市日期 融资余额"
    )
)

# Headings that no list has are judged by their words.
LIKE_A_QUANTITY = re.compile(
    "数量|股数|余额|持仓|持股|拥股|库存|份额|手数|张数|头寸|总量|qty|quantity|shares|position"
    "|holding|units|balance"
)
# A part of the holding, another day's, a day's trades, the company's own shares, or no count.
NOT_THE_HOLDING = re.compile(
    "可|冻|途|昨|前日|上日|日初|(今日?|当日|本日)(?!日?(余额|库存))|买|卖|申|赎|成交|委托|变|增|减|锁|限|押|融资|担保|转|待"
    "|未|流通|股本|每手|价|值|金|额度|盈|损|益|成本|比|率|权|占|天|期|时间|号|码|名|类|向|家|人"
    "|avail|sell|buy|bought|sold|frozen|lock|clos|enable|use|prev|prior|yest|today|^old|open|target"
    "|ch[ag]|diff|delta|trade|float|outstanding|totalshares|free|cash|price|value|cost|pnl|profit"
    "|ratio|pct|percent|weight|day|date|period|id$|no$|type|side|limit"
)
LIKE_A_SHORT = re.compile("融券|空头|空单|空仓|卖空|做空|卖持|卖方|义务|备兑|short(?!name)|borrow")
NOT_A_SHORT = re.compile("可|价|率|盈|费|息|保证金|标的|融资|price|margin|pnl|rate|able|ratio|term")
LIKE_A_SIDE = re.compile(
    "(?<!投资)方向|多空|买卖(?!.*[量额价])|多/空|买/卖|side$|direction|longshort|^[bl]/?s(flag)?$|entrustbs"
)
LIKE_A_KIND = re.compile("类型|类别|品种|种类|性质|分类|type|kind|class|category")
# These describe the holder of a row.
OF_THE_HOLDER = re.compile("[账帐][户号]|产品|组合|account|portfolio")


@dataclass(frozen=True)
class Source:
    """A program whose tables have headings, or units, that mean something else in other files."""

    name: str
    form: Form
    signs: str  # what its header has, as in `has_signs`
    columns: Mapping[str, str] = field(default_factory=dict)  # field: its names, before any other
    in_percent: bool = False  # its weights
    in_ten_thousands: bool = False  # its quantities and values


_FUND = "基金代码 fund_code ts_code S_INFO_WINDCODE"
# The first that fits decides.
_SOURCES = (
    Source("QMT", "broker export", "volume can_use_volume", {"shares": "volume"}),
    Source("vn.py", "broker export", "volume yd_volume", {"shares": "volume"}),
    Source(
        "QMT",
        "broker export",
        "m_strInstrumentID m_nVolume m_nCanUseVolume|m_dMarketValue",
        {
            "symbol": "m_strInstrumentID",
            "name": "m_strInstrumentName",
            "market": "m_strExchangeID",
            "shares": "m_nVolume",
            "side": "m_nDirection",
            "price": "m_dLastPrice",
            "value": "m_dMarketValue",
        },
    ),
    Source("QMT", "broker export", "account_id volume market_value", {"shares": "volume"}),
    # It may have the code of each contract's fund too, and the code that spells out its terms.
    Source(
        "an account of options",
        "broker export",
        "合约编码|期权代码 合约名称|合约简称|期权名称|期权类型|合约类型|行权价|行权价格",
        {"symbol": "合约编码 期权代码", "name": "合约名称 合约简称 期权名称"},
    ),
    Source("Ptrade", "broker export", "amount enable_amount", {"shares": "amount"}),
    Source("JoinQuant", "JoinQuant", "total_amount closeable_amount", {"shares": "total_amount"}),
    Source(
        "rqalpha",
        "rqalpha",
        "order_book_id symbol quantity|long_quantity|short_quantity|buy_quantity "
        "last_price|avg_price|margin",
        {
            "symbol": "order_book_id",
            "name": "symbol",
            "long_shares": "buy_quantity",
            "short_shares": "sell_quantity",
        },
    ),
    Source(
        "Tushare",
        "fund holdings",
        "symbol mkv amount",
        {"fund": _FUND, "shares": "amount", "value": "mkv"},
    ),
    Source(
        "efinance",
        "fund holdings",
        "基金代码 股票代码 持仓占比",
        {"fund": _FUND, "date": "公开日期", "weight": "持仓占比"},
        in_percent=True,
    ),
    Source(
        "akshare",
        "fund holdings",
        "股票代码 占净值比例 持股数 持仓市值",
        {"fund": _FUND, "date": "季度"},
        in_percent=True,
        in_ten_thousands=True,
    ),
    Source(
        "Wind",
        "fund holdings",
        "stock_code|S_INFO_STOCKWINDCODE proportiontonetvalue|hold_number|F_PRT_STKQUANTITY",
        {
            "fund": f"{_FUND} windcode sec_name",
            "symbol": "stock_code S_INFO_STOCKWINDCODE",
            "date": "F_PRT_ENDDATE",
            "shares": "hold_number F_PRT_STKQUANTITY",
            "value": "marketvalueofstockholdings F_PRT_STKVALUE",
        },
        in_percent=True,
    ),
)


def source_of(header: set[str]) -> Source | None:
    """The program that writes these headings, if it is one of those with headings of their own."""
    return next((source for source in _SOURCES if has_signs(header, source.signs)), None)
