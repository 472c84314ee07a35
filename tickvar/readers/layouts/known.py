"""Every layout that is read. The first that fits a file is taken."""

from tickvar.market.term_columns import TERM_COLUMNS
from tickvar.messages.phrase import phrase
from tickvar.readers.contract import Kind
from tickvar.readers.layouts.layout import Layout
from tickvar.readers.layouts.vendor_terms import HEADINGS

SYMBOL = (
    "symbol ts_code order_book_id windcode ticker code stock_code sec_code security_code Stkcd "
    "instrument instrument_id 证券代码 股票代码 指数代码 代码 SecurityID stock "
    "S_INFO_WINDCODE wind_code thscode secID SecuCode index_code vt_symbol 合约代码 合约 基金代码"
)
DATE = (
    "trade_date TradingDate TradingDay date TDATE Trddt day 交易日期 成交日期 日期 交易日 "
    "TRADE_DT trade_day"
)
EX_DATE = "dividOperateDate ex_date 除权除息日 除权除息日期 除权日"
# A table of convertibles or of options may have its underlying's code too.
_OWN_CODE = "债券代码 转债代码 可转债代码 bond_code 合约编码 期权代码"
_WHO_AND_WHEN = {
    "symbol": f"{_OWN_CODE} {SYMBOL}",
    "market": "market exchange 市场 交易所 交易市场 上市地点",
    "name": "name ShortName SECNAME stock_name 名称 证券简称 证券名称 股票名称 股票简称 指数名称 "
    "指数中文简称 指数简称",
    "date": DATE,
    "time": (
        "traded_at ended_at TradingTime trade_time TransactTime datetime timestamp time dt ts "
        "MINTIME 成交时间 交易时间 日期时间 时间 eob created_at barTime time_key"
    ),
}
# A table of daily bars needs one of these fields.
DAILY_PRICES = {"close", "adjusted_close", "return", "settlement"}
PRICE = "price 价格 最新价 last"
_VOLUME = "volume vol TradeVolume TradeQty qty quantity size shares 成交量 成交数量 成交股数 数量"
_AMOUNT = "amount turnover money TradeAmount TradeMoney total_turnover 成交额 成交金额 金额"
# A cumulative factor, by which a raw price is multiplied. Those that end at 1 come last.
_FORWARD_FACTOR = "foreAdjustFactor CumulateFwardFactor qfq_factor 前复权因子"
_FACTOR = (
    "adjustment_factor adj_factor S_DQ_ADJFACTOR backAdjustFactor CumulateBwardFactor hfq_factor "
    f"cum_factor ex_cum_factor 后复权因子 累计复权因子 复权因子 adjust_factor {_FORWARD_FACTOR}"
)
_TRADES = _WHO_AND_WHEN | {
    "price": "price TradePrice px last_price last 成交价 成交价格 价格 最新价",
    "volume": _VOLUME,
    "amount": _AMOUNT,
    "sequence": "sequence ApplSeqNum RecID TradeIndex 成交编号",
    "type": "ExecType 成交代码",
}
_BARS = _WHO_AND_WHEN | {
    "category": "security_type sec_type asset_type type 证券类型 证券类别 资产类别 类型 品种",
    "currency": "currency 币种 货币",
    "open": "open OpenPrice STARTPRC 开盘价 开盘 S_DQ_OPEN Oppr 日开盘价 今开 今开盘 开盘指数 开",
    "high": "high HighPrice HighestPrice HIGHPRC 最高价 最高 S_DQ_HIGH Hipr 日最高价 最高指数 高",
    "low": "low LowPrice LowestPrice LOWPRC 最低价 最低 S_DQ_LOW Lopr 日最低价 最低指数 低",
    "close": "close ClosePrice ENDPRC 收盘价 收盘 S_DQ_CLOSE Clpr 日收盘价 今收 今收盘 收盘指数 "
    "closeIndex closing_price close/last 收盘点位 收市价 latest",
    "volume": f"{_VOLUME} MINTQ S_DQ_VOLUME turnoverVol TurnoverVolume Trdvol vol. 总手 交易量 "
    "日个股交易股数",
    "amount": f"{_AMOUNT} MINTM S_DQ_AMOUNT TurnoverValue Trdsum amt 日个股交易金额",
}
# A rate of turnover is in percent.
FIGURES = {
    "total_value": "total_market_value total_mv S_VAL_MV 总市值",
    "float_value": "float_market_value circ_mv S_DQ_MV 流通市值",
    "turnover_rate": "turnover_rate turn turnover_ratio S_DQ_TURN 换手率 换手率%",
    "price_to_book": "price_to_book pb pbMRQ pb_ratio S_VAL_PB_NEW 市净率",
}
# Yuan in a unit of a market value, by its heading, where that is not one.
VALUE_UNITS = dict.fromkeys(("totalmv", "circmv", "svalmv", "sdqmv"), 1e4)
AMOUNTS_IN_THOUSANDS = ("ts_code vol", "S_DQ_AMOUNT")
_CONSTITUENT = "constituent con_code S_CON_WINDCODE 成分券代码 成份券代码 成分股代码"
_INDEX = "index index_symbol index_code S_INFO_WINDCODE 指数代码"
_DAILY = _BARS | {
    **FIGURES,
    "previous_close": "previous_close prev_close pre_close PreClosePrice 前收盘 前收盘价 昨收 "
    "昨收价 S_DQ_PRECLOSE PrevClosePrice PrevClPr lastClose preCloseIndex 昨收盘 昨收盘价 前收",
    "adjusted_close": "adjusted_close adj_close 复权收盘价 复权价 S_DQ_ADJCLOSE adjusted close_adj "
    "close_hfq hfq_close 后复权收盘价 后复权价 收盘价(后复权) close_qfq qfq_close 前复权收盘价 "
    "前复权价 收盘价(前复权) AdjClpr2 考虑现金红利再投资的收盘价的可比价格",
    "adjustment_factor": "adjustment_factor adj_factor adjust_factor S_DQ_ADJFACTOR "
    "accumAdjFactor backAdjustFactor foreAdjustFactor hfq_factor cum_factor ex_cum_factor "
    "复权因子 后复权因子 累计复权因子 qfq_factor 前复权因子 factor",
    "adjusted": "adjustflag",
    "return": "simple_return return pct_chg pct_change change_pct 涨跌幅",
    # Taken as a check on the closes, which are more exact where the two agree.
    "rounded_return": "考虑现金红利再投资的日个股回报率 Dret S_DQ_PCTCHANGE chgPct p_change "
    "change_percent percent_change change_rate changeRatio quote_rate percent ret returns "
    "daily_return 涨幅 涨跌幅% 涨幅% 涨跌% 涨跌比 涨跌率 日涨跌幅 收益率 日收益率 日回报率 "
    "change% chg% %change %chg",
    "settlement": "settlement settle SettlePrice SettlementPrice S_DQ_SETTLE 今结算 今结算价 "
    "结算价 结算",
    "previous_settlement": "previous_settlement pre_settle prev_settlement pre_settlement "
    "PreSettlePrice PreSettlementPrice S_DQ_PRESETTLE 前结算 前结算价 昨结算 昨结算价 昨结",
    "strike": "strike strike_price exercise_price 行权价 行权价格 执行价格",
    "multiplier": "multiplier contract_multiplier per_unit 合约单位 合约乘数",
    "conversion_price": "conversion_price conv_price 转股价格 转股价",
    "conversion_value": "conversion_value cb_value conv_value 转换价值 转股价值",
    "bond_floor": "bond_floor bond_value 纯债价值",
    "status": "TradeStatus trading_status S_DQ_TRADESTATUS isOpen is_trading 交易状态 status 状态",
    "suspended": "suspended is_suspended suspendFlag suspend paused is_paused halted IfSuspend "
    "是否停牌 停牌 停牌标志",
    "special_treatment": "isST is_st st_flag st_status special_treatment Trdsta 是否ST ST状态 "
    "ST标志",
}
_SECURITIES = {
    "symbol": f"新代码 新证券代码 new_code new_symbol ts_code order_book_id {_OWN_CODE} {SYMBOL} "
    "A股代码 公司代码",
    "market": _WHO_AND_WHEN["market"],
    "name": "display_name code_name Stknme S_INFO_NAME sec_name secShortName A股简称 公司简称 "
    "基金简称 简称 bond_short_name 债券简称 债券名称 转债名称 合约简称 "
    f"{_WHO_AND_WHEN['name']} symbol",
    "industry": "industry industry_name Nnindnme Nindnme Indnme sw_l1 sector 所属行业 "
    "行业 行业名称 申万一级行业 中信一级行业 所属申万行业 所属证监会行业 证监会行业 细分行业",
    "listed_on": "listed_on list_date listed_date listing_date ipo_date timeToMarket Listdt "
    "S_INFO_LISTDATE start_date 上市日期 上市时间 上市日 A股上市日期 首发上市日期",
    "former_symbol": "former_symbol former_code old_code old_symbol previous_code 旧代码 原代码 "
    "旧证券代码 原证券代码 曾用代码",
    **{name: name for name in TERM_COLUMNS},
    **HEADINGS,
}
YIELD_CURVES = "yield-curves"
FUND_VALUES = "fund-values"
_UNIT_VALUE = "单位净值 unit_nav F_NAV_UNIT DWJZ unit_net_value net_value nav"
_ADJUSTED_VALUE = "复权单位净值 复权净值 adj_nav F_NAV_ADJUSTED NAV_adj adjusted_net_value"
_CUMULATIVE_VALUE = "累计净值 累计单位净值 accum_nav F_NAV_ACCUMULATED LJJZ NAV_acc acc_net_value"
_VALUE_DATE = f"净值日期 nav_date PRICE_DATE FSRQ end_date {DATE}"
_FUND_VALUES = _WHO_AND_WHEN | {
    "symbol": f"F_INFO_WINDCODE fund_code {SYMBOL}",
    "name": f"基金简称 基金名称 fund_name {_WHO_AND_WHEN['name']}",
    "date": _VALUE_DATE,
    "category": "基金类型 fund_type",
    "close": _UNIT_VALUE,
    "adjusted_close": _ADJUSTED_VALUE,
    "cumulative_value": _CUMULATIVE_VALUE,
    "return": "日增长率 日增长率% 净值增长率 JZZZL",
}
_NUMBER = r"-?[\d.,]+(e\+?\d+)?"
_CSMAR_START = {0: r"\D{0,2}\d{1,6}(\.0|\D{0,5})", 1: r"\d[-\d/.]{4,9}( 00:00:00)?", 2: r"\d.{4,}"}
_QUOTES = "Symbol TradingDate TradingTime PreClosePrice OpenPrice HighPrice LowPrice LastPrice"
_QUOTE_MARKS = _CSMAR_START | dict.fromkeys(range(3, 8), _NUMBER)
_SNAPSHOTS = _WHO_AND_WHEN | {
    "price": "LastPrice",
    "volume": "TotalVolume TotalVolumeTrade",
    "high": "HighPrice",
    "low": "LowPrice",
}

LAYOUTS = (
    Layout(
        "csmar-shenzhen-trades",
        Kind.TRADES,
        _TRADES | {"type": "TradeType"},
        signs="TradingTime TradePrice TradeType",
        volume_unit=1,
        order="Symbol TradingDate TradingTime BuyOrderID SellOrderID TradePrice TradeVolume "
        "TradeType UNIX Market SecurityID SymbolSource SetID RecID",
        family="SZL2_TRADE",
        marks=_CSMAR_START | {5: _NUMBER, 7: "[FC4]?", 9: r"\D*", 12: r"[\d.]*"},
    ),
    Layout(
        "csmar-shanghai-trades",
        Kind.TRADES,
        _TRADES,
        signs="TradingTime TradePrice TradeVolume",
        volume_unit=1,
        order="Symbol TradingDate TradingTime RecID TradeChannel TradePrice TradeVolume "
        "TradeAmount UNIX Market BuyRecID SellRecID BuySellFlag SecurityID",
        family="SHL2_TRANSACTION",
        marks=_CSMAR_START | {5: _NUMBER, 7: _NUMBER, 9: r"\D*", 12: "[A-Z]?"},
    ),
    Layout(
        "csmar-shanghai-snapshots",
        Kind.SNAPSHOTS,
        _SNAPSHOTS,
        signs="TradingTime LastPrice",
        market="SH",
        running_volume=True,
        order=f"{_QUOTES} {'? ' * 44}TotalVolume",
        family="SHL2_TAQ",
        marks=_QUOTE_MARKS | {52: _NUMBER},
    ),
    Layout(
        "csmar-shenzhen-snapshots",
        Kind.SNAPSHOTS,
        _SNAPSHOTS,
        signs="TradingTime LastPrice",
        market="SZ",
        running_volume=True,
        order=f"{_QUOTES} ? ? TotalVolume",
        family="SZL2_TAQ",
        marks=_QUOTE_MARKS | {10: _NUMBER},
    ),
    Layout(
        "datayes-snapshots",
        Kind.SNAPSHOTS,
        _WHO_AND_WHEN | {"time": "UpdateTime", "price": "LastPrice", "volume": "TradVolume Volume"},
        signs="UpdateTime LastPrice",
        running_volume=True,
    ),
    Layout(
        "datayes-shanghai-trades",
        Kind.TRADES,
        _TRADES | {"time": "TradTime", "price": "TradPrice", "volume": "TradVolume"},
        signs="TradTime TradPrice",
        volume_unit=1,
    ),
    Layout(
        "datayes-shenzhen-trades",
        Kind.TRADES,
        _TRADES | {"price": "LastPx", "volume": "LastQty"},
        signs="LastPx LastQty",
        market="SZ",
        volume_unit=1,
    ),
    Layout("both-exchanges-trades", Kind.TRADES, _TRADES, signs="TradeQty ExecType", volume_unit=1),
    Layout(
        "wind-trades",
        Kind.TRADES,
        _TRADES | {"symbol": "万得代码", "date": "自然日"},
        signs="万得代码 成交价格",
        price_unit=1e-4,
        volume_unit=1,
    ),
    Layout(
        "joinquant-snapshots",
        Kind.SNAPSHOTS,
        _WHO_AND_WHEN | {"price": "current", "volume": "volume"},
        signs="current volume",
        running_volume=True,
    ),
    Layout(
        "ricequant-snapshots",
        Kind.SNAPSHOTS,
        _WHO_AND_WHEN | {"price": "last", "volume": "volume"},
        signs="order_book_id|total_turnover last",
        running_volume=True,
    ),
    Layout(
        "qmt-snapshots",
        Kind.SNAPSHOTS,
        _TRADES,
        signs="lastPrice pvolume|lastClose",
        usual_volume_unit=100,
        running_volume=True,
    ),
    Layout(
        "vnpy-snapshots",
        Kind.SNAPSHOTS,
        _TRADES,
        signs="last_price last_volume|gateway_name",
        running_volume=True,
    ),
    Layout(
        "three-second-ticks",
        Kind.SNAPSHOTS,
        _TRADES,
        signs="direction|性质|type direction|性质|change turnover|amount|成交额|成交金额",
        usual_volume_unit=100,
    ),
    Layout(
        "csmar-daily",
        Kind.DAILY_BARS,
        {
            "symbol": "Stkcd",
            "date": "Trddt",
            **{"open": "Opnprc", "high": "Hiprc", "low": "Loprc", "close": "Clsprc"},
            **{"volume": "Dnshrtrd", "previous_close": "PreClosePrice"},
            **{"adjusted_close": "Adjprcwd Adjprcnd", "return": "Dretwd ChangeRatio Dretnd"},
        },
        signs="Stkcd Trddt",
        market="SZ",
        volume_unit=1,
        return_unit=1,
    ),
    Layout(
        "csmar-index",
        Kind.DAILY_BARS,
        {
            **{"symbol": "Indexcd", "date": "Trddt", "return": "Retindex"},
            **{"open": "Opnindex", "high": "Hiindex", "low": "Loindex", "close": "Clsindex"},
        },
        signs="Indexcd Trddt",
        market="SH",
        return_unit=1,
    ),
    Layout(
        "csmar-idxtrd",
        Kind.DAILY_BARS,
        {
            **{"symbol": "Indexcd", "date": "Idxtrd01", "return": "Idxtrd08"},
            **{"open": "Idxtrd02", "high": "Idxtrd03", "low": "Idxtrd04", "close": "Idxtrd05"},
        },
        signs="Indexcd Idxtrd01",
        market="SH",
        return_unit=0.01,
    ),
    Layout(
        "csmar-minute-bars", Kind.MINUTE_BARS, _BARS, signs="MINTIME|TradingTime ENDPRC|ClosePrice"
    ),
    Layout(
        "cffex-daily",
        Kind.DAILY_BARS,
        {field: names for field, names in _DAILY.items() if field != "amount"},
        signs="合约代码 今结算 涨跌1",
        dated_by_path=True,
    ),
    Layout("netease-daily", Kind.DAILY_BARS, _DAILY, signs="日期 股票代码 收盘价 前收盘"),
    Layout("plain-minute-bars", Kind.MINUTE_BARS, _BARS),
    Layout("plain-trades", Kind.TRADES, _TRADES),
    Layout("plain-daily-bars", Kind.DAILY_BARS, _DAILY),
    Layout(
        "plain-snapshots",
        Kind.SNAPSHOTS,
        _TRADES
        | {
            "volume": "cum_volume acc_volume total_volume 累计成交量 总成交量 总量",
            "amount": "cum_amount acc_amount total_amount 累计成交额 总成交额 总金额",
        },
        running_volume=True,
    ),
    Layout("price-daily-bars", Kind.DAILY_BARS, _DAILY | {"close": PRICE}),
    Layout(
        FUND_VALUES,
        Kind.DAILY_BARS,
        _FUND_VALUES,
        signs=f"{_UNIT_VALUE} {_ADJUSTED_VALUE}".replace(" ", "|"),
        return_unit=0.01,
    ),
    Layout(
        "ex-date-factors",
        Kind.FACTORS,
        _WHO_AND_WHEN
        | {"date": EX_DATE, "time": "", "adjustment_factor": _FACTOR, "factor_step": "ex_factor"},
        signs=EX_DATE.replace(" ", "|"),
    ),
    Layout("adjustment-factors", Kind.FACTORS, _WHO_AND_WHEN | {"adjustment_factor": _FACTOR}),
    Layout(
        "index-weights",
        Kind.INDEX_WEIGHTS,
        {
            "index": _INDEX,
            "symbol": f"{_CONSTITUENT} symbol",
            "date": DATE,
            "weight": "weight i_weight 权重",
        },
    ),
    Layout("share-figures", Kind.SHARE_FIGURES, _WHO_AND_WHEN | FIGURES),
    Layout("securities", Kind.SECURITIES, _SECURITIES),
)

# The signs of EastMoney, whose bars akshare and efinance pass on.
EASTMONEY = "振幅 涨跌额 换手率"
# Shares in a unit of a daily bar's volume, by the signs of a vendor, if the turnover does not tell.
VOLUME_UNITS = {
    "ts_code vol": 100,  # Tushare
    "S_DQ_VOLUME": 100,  # Wind's database
    EASTMONEY: 100,
    "suspendFlag": 100,  # QMT
    "tradestatus|adjustflag|isST|turn": 1,  # baostock
    "money|total_turnover": 1,  # JoinQuant and RiceQuant
    "turnoverVol|TurnoverVolume|Trdvol|日个股交易股数": 1,  # DataYes, Gildata, RESSET and CSMAR
    "vol.|StockSplits": 1,  # Investing.com and Yahoo
}
# Factors that end at 1, so that each download has a base of its own.
FORWARD_FACTOR = _FORWARD_FACTOR.replace(" ", "|")
NET_ASSET_VALUES = f"{_UNIT_VALUE} {_ADJUSTED_VALUE} {_CUMULATIVE_VALUE}".replace(" ", "|")
NAV_DATE = f"datetime {_VALUE_DATE}".replace(" ", "|")
# JoinQuant's prices have its `factor` in them already.
FACTOR_APPLIED = "factor money|paused"

# Files that travel with market data and hold none that is used: a pattern for the name, ...
COMPANION_NAMES = {
    r"S[HZ]L2_ORDER.*|逐笔委托\..*": "orders, not trades",
    r".*\[DES\].*": "a description of the vendor's fields",
    r"(readme|licen[cs]e|copyright|md5sums?|sha\d+sums?|版权声明|说明)(\.(txt|html?))?"
    r"|.*\.(md|pdf|docx?|rtf|md5|sha\d+|log|toml|url)": "a document, not market data",
}
# ... or column names, as in `Layout.signs`.
COMPANION_SIGNS = {
    "OrderPrice|OrderQty|OrderVolume|OrdType|委托价格|委托数量": "orders, not trades",
    "万得代码 申买价1|当日累计成交量": "Wind's quotes; its trades are in 逐笔成交.csv",
    "每万份收益|万份收益|万份基金单位收益|七日年化收益率|7日年化收益率|F_INFO_UNITYIELD": (
        "the yields of a money-market fund, which counts as cash"
    ),
}
# Columns that show a table to be of a longer period than a day.
PERIOD_SIGNS = {
    **dict.fromkeys(("trdmnt", "交易月份"), phrase("monthly")),
    "trdwnt": phrase("weekly"),
    "trdynt": phrase("yearly"),
}
