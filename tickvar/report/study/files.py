"""A study's folder: `report.html`, and each table as CSV."""

import re
import shutil
import tempfile
from pathlib import Path

from tickvar.errors import TickvarError
from tickvar.report.page import write_page
from tickvar.report.study.document import render
from tickvar.spreadsheet import safe_frame
from tickvar.study.design import Design
from tickvar.study.result import Study

REPORT = "report.html"
_LINKED = re.compile(r'<a href="([a-z_]+\.csv)">')


def study_folder(reports: Path, design: Design) -> Path:
    """The id tells apart other dates, and names that differ in what a file name cannot hold."""
    label = re.sub(r"\W+", "-", design.portfolio)[:40].strip("-")
    return reports / f"study-{label}-{design.split}-{design.study_id}"


def write_study(reports: Path, study: Study) -> Path:
    """Replaces an earlier run's files, and leaves any others in the folder alone."""
    folder, html = study_folder(reports, study.plan.design), render(study)
    report = folder / REPORT
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = report.read_text(encoding="utf-8", errors="replace") if report.exists() else ""
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=folder))
        try:
            for name, rows in study.tables.items():
                safe_frame(rows).write_csv(draft / f"{name}.csv")
            # A table of a model that is no longer named would pass for this run's.
            for name in set(_LINKED.findall(earlier)):
                if not (draft / name).exists():
                    (folder / name).unlink(missing_ok=True)
            for path in list(draft.iterdir()):
                path.replace(folder / path.name)
        finally:
            shutil.rmtree(draft)
    except OSError as error:
        cause = error.strerror or error
        raise TickvarError(
            f"The study is stored, but {folder} cannot be written: {cause}."
        ) from error
    return write_page(report, html)
