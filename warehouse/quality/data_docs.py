"""Great Expectations' Data Docs, from the observations and thresholds on record."""

import re
import shutil
import tempfile
from datetime import date
from pathlib import Path

import polars as pl

from tickvar.errors import UsageError
from warehouse.connection import Warehouse
from warehouse.frames import query
from warehouse.quality.expectations import batch_definition, build_suite, new_context

_DEFAULT_DAYS = 20
_ROWS_SHOWN = 200
# GX's pages fetch their styles, scripts and logo from the internet.
_REMOTE = re.compile(
    r"<script\b.*?</script>|<(?:link|img)\b[^>]*(?:href|src)=[\"'](?:https?:)?//[^>]*>"
    r"|@import\s+url\([^)]*\);?|url\([\"']?(?:https?:)?//[^)]*\)",
    re.DOTALL | re.IGNORECASE,
)
_STYLE = """<style>
body { font-family: sans-serif; margin: 1em 2em }
table { border-collapse: collapse } td, th { border: 1px solid #ccc; padding: .3em .6em }
.modal, .card:has(.btn-group-toggle), .navbar-toggler, button, footer { display: none }
</style></head>"""


def write_data_docs(
    warehouse: Warehouse, folder: Path, start: date | None = None, end: date | None = None
) -> Path:
    """Validates the days in a range again, writes the site, and gives its first page."""
    with warehouse.read() as connection:
        checks = query(
            connection,
            f"""SELECT symbol, trade_date, check_name, severity, observed, threshold
            FROM quality_checks WHERE trade_date <= $end AND trade_date >= coalesce($start, (
                SELECT list_min(max(trade_date, {_DEFAULT_DAYS}))
                FROM (SELECT DISTINCT trade_date FROM symbol_days WHERE trade_date <= $end)))""",
            start=start,
            end=end or date.max,
        )
    if checks.is_empty():
        raise UsageError("No data was checked on those days.")
    with tempfile.TemporaryDirectory(prefix="tickvar-") as scratch:
        # GX removes pages that it does not know, so it never sees the user's folder.
        site = Path(scratch) / "site"
        _build(checks, site)
        for page in (*site.rglob("*.html"), *site.rglob("*.css")):
            text = _REMOTE.sub("", page.read_text(encoding="utf-8"))
            page.write_text(text.replace("</head>", _STYLE, 1), encoding="utf-8")
        (site / "index.html").write_text(_index(site), encoding="utf-8")
        shutil.copytree(site, folder, dirs_exist_ok=True)
    return folder / "index.html"


def _index(site: Path) -> str:
    """GX's own index is drawn by a script from the internet."""
    links = "".join(
        f'<li><a href="{page.relative_to(site).as_posix()}">{title}</a></li>'
        for title, part in (("Validation results", "validations"), ("The suite", "expectations"))
        for page in sorted((site / part).rglob("*.html"))
    )
    head = f'<head><meta charset="utf-8"><title>Data Docs</title>{_STYLE}'
    body = f"<body><h1>Data Docs</h1><ul>{links}</ul></body>"
    return f'<!doctype html><html lang="en">{head}{body}</html>'


def _build(checks: pl.DataFrame, site: Path) -> None:
    store = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(site)}
    builder = {"class_name": "SiteBuilder", "show_how_to_buttons": False, "store_backend": store}
    index = {"site_index_builder": {"class_name": "DefaultSiteIndexBuilder"}}
    context = new_context(data_docs_sites={"tickvar": builder | index})
    import great_expectations as gx

    rules = (
        checks.select("check_name", "severity", "threshold").unique("check_name").sort("check_name")
    )
    suite = context.suites.add(build_suite(rules.iter_rows()))
    validation = context.validation_definitions.add(
        gx.ValidationDefinition(name="symbol_days", data=batch_definition(context), suite=suite)
    )
    observations = (
        checks.pivot("check_name", index=["symbol", "trade_date"], values="observed")
        .sort("trade_date", "symbol", descending=[True, False])
        .with_columns(symbol_day=pl.concat_str("symbol", "trade_date", separator=" "))
    )
    validation.run(
        batch_parameters={"dataframe": observations.to_pandas()},
        result_format={
            "result_format": "COMPLETE",
            "partial_unexpected_count": _ROWS_SHOWN,
            "unexpected_index_column_names": ["symbol_day"],
            "return_unexpected_index_query": False,
        },
    )
    context.build_data_docs()
