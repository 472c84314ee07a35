"""The sentence of every notice, by subject. Rewording one makes no stored day stale.

The part of a code before the dot is its kind, which is stored and so must stay. A sentence that
starts in lower case follows the name of a holding.
"""

from importlib import import_module
from pkgutil import iter_modules

# Every module of this package is one subject, with its own `SENTENCES`.
SENTENCES: dict[str, str] = {
    code: words
    for subject in iter_modules(__path__)
    for code, words in import_module(f"{__name__}.{subject.name}").SENTENCES.items()
}
