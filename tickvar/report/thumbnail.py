"""A small chart of returns against VaR, as SVG, so that it shows with no JavaScript."""

import polars as pl

from tickvar.report import charts, formats
from tickvar.report.page import Html, element

_WIDTH, _HEIGHT, _LABELS, _MARGIN = 340, 104, 38, 6


def returns_against_var(steps: pl.DataFrame, title: str) -> Html:
    """`steps` have `var`, `realized_return` and `breach`, in time order."""
    moves, bounds = steps["realized_return"].to_list(), (-steps["var"]).to_list()
    values = [0.0, *bounds, *(move for move in moves if move is not None)]
    low, high = min(values), max(values)
    gap = (_WIDTH - _LABELS - _MARGIN) / len(moves)

    def x(step: int) -> str:
        return f"{_LABELS + gap * (step + 0.5):.1f}"

    def y(value: float) -> str:
        return f"{_MARGIN + (_HEIGHT - 2 * _MARGIN) * (high - value) / (high - low or 1):.1f}"

    known = [(step, move) for step, move in enumerate(moves) if move is not None]
    bars = "".join(f"M{x(step)} {y(0)}V{y(move)}" for step, move in known)
    line = " ".join(f"{x(step)},{y(bound)}" for step, bound in enumerate(bounds))
    breaches = [(step, move) for step, move in known if steps["breach"][step]]
    edge = {"x": _LABELS - 4, "dy": 4, "text_anchor": "end"}
    return element(
        "svg",
        (element("text", formats.percent(end, 1), y=y(end), **edge) for end in sorted({low, high})),
        element("path", d=bars, stroke=charts.GREY, stroke_width=f"{min(0.7 * gap, 8):.2f}"),
        element("polyline", points=line, fill="none", stroke=charts.BLUE, stroke_width=1.4),
        (
            element("circle", cx=x(step), cy=y(move), r=3, fill=charts.RED)
            for step, move in breaches
        ),
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label=title,
    )
