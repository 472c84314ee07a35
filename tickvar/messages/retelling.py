"""The name by which the ingest summary still knows `phrase.told`."""

from tickvar.messages.phrase import told as retold

__all__ = ["retold"]
