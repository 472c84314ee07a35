"""The currencies of the central parity, and what is plausible for each one's rate in yuan."""

from datetime import date
from typing import NamedTuple

# Up to this day, a currency may have been worth as much as its `highest_before`.
YUAN_STRONGER = date(2008, 1, 1)
WIDE_MOVE = 0.08


class Currency(NamedTuple):
    """`lowest` and `highest` are yuan for one unit, and lie beyond anything since 1994.

    `wide_move` is a day's move that is seldom seen. The central parity table gives an `indirect`
    currency as its units for yuan, and any other as yuan for its units.
    """

    names: str
    lowest: float
    highest: float
    wide_move: float = WIDE_MOVE
    indirect: bool = False
    highest_before: float | None = None


# The yuan is managed against the dollar, and so against what is tied to the dollar.
_TIED = 0.02
CURRENCIES = {
    "USD": Currency("美元", 4.5, 9.5, _TIED),
    # Its rate is near one, so only a close bound tells it from its inverse.
    "HKD": Currency("港元 港币", 0.58, 1.04, _TIED, highest_before=1.15),
    "EUR": Currency("欧元", 5, 14),
    "JPY": Currency("日元", 0.025, 0.13),
    "GBP": Currency("英镑", 6, 20),
    "AUD": Currency("澳元 澳大利亚元", 3, 9),
    "NZD": Currency("新西兰元", 2.5, 8),
    "SGD": Currency("新加坡元", 3.5, 8),
    "CHF": Currency("瑞士法郎", 4, 13),
    "CAD": Currency("加元 加拿大元", 3.5, 10),
    "MOP": Currency("澳门元", 0.56, 1.02, _TIED, indirect=True, highest_before=1.12),
    "MYR": Currency("林吉特 马来西亚林吉特", 1.1, 4, indirect=True),
    "RUB": Currency("卢布 俄罗斯卢布", 0.02, 2, indirect=True),
    "ZAR": Currency("兰特 南非兰特", 0.2, 2.6, indirect=True),
    "KRW": Currency("韩元", 0.003, 0.013, indirect=True),
    "AED": Currency("迪拉姆 阿联酋迪拉姆", 1.2, 2.6, _TIED, indirect=True),
    "SAR": Currency("里亚尔 沙特里亚尔", 1.2, 2.6, _TIED, indirect=True),
    "HUF": Currency("福林 匈牙利福林", 0.01, 0.1, indirect=True),
    "PLN": Currency("兹罗提 波兰兹罗提", 1.1, 4.5, indirect=True),
    "DKK": Currency("丹麦克朗", 0.7, 1.9, indirect=True),
    "SEK": Currency("瑞典克朗", 0.45, 1.5, indirect=True),
    "NOK": Currency("挪威克朗", 0.45, 1.7, indirect=True),
    "TRY": Currency("里拉 土耳其里拉", 0.02, 8, indirect=True),
    "MXN": Currency("比索 墨西哥比索", 0.2, 3, indirect=True),
    "THB": Currency("泰铢", 0.13, 0.4, indirect=True),
}
