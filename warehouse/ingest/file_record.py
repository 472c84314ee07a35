"""What is known of one file while it is being loaded."""

from collections import Counter
from dataclasses import dataclass, field

from tickvar.messages.phrase import joined, phrase
from warehouse.ingest.parts import LoadedPart
from warehouse.ingest.summary import FileOutcome


@dataclass
class FileRecord:
    """A row of `source_files` in the making, with the file's parts and what it replaces."""

    file_id: int
    path: str
    container: str
    sha256: str
    modified_ns: int
    status: str = "loaded"
    context: str = ""
    layout: str | None = None
    kind: str | None = None
    same_as: int | None = None
    rows_read: int = 0
    rows_loaded: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    stored_kind: str | None = None
    newest_first: bool = False
    bar_minutes: int | None = None
    parts: list[LoadedPart] = field(default_factory=list)
    # Earlier files whose rows give way: on the same symbol-days, or on all.
    corrects: list[int] = field(default_factory=list)
    withdraws: list[int] = field(default_factory=list)

    @property
    def message(self) -> str:
        counts = sorted(self.skipped.items())
        each = (phrase("{words} ({count:,})", words=why, count=count) for why, count in counts)
        skipped = phrase("Rows skipped: {reasons}.", reasons=joined(", ", each)) if counts else ""
        return joined(" ", [*self.notes, skipped])

    def outcome(self) -> FileOutcome:
        counts = (self.rows_loaded, self.rows_read - self.rows_loaded)
        return FileOutcome(
            self.path, self.status, self.layout, *counts, self.message, (*self.notes,)
        )

    def row(self) -> dict[str, object]:
        names = (
            *("file_id", "path", "container", "sha256", "modified_ns", "status", "context"),
            *("layout", "kind", "same_as", "rows_read", "rows_loaded", "message"),
        )
        skipped = self.rows_read - self.rows_loaded
        return {name: getattr(self, name) for name in names} | {"rows_skipped": skipped}
