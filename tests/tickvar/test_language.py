import ast
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from string import Formatter
from threading import Barrier

import pytest
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_file
from babel.messages.pofile import read_po

from tickvar.messages import language, wording
from tickvar.messages.language import _, speaking, translations, yuan
from tickvar.messages.notice import Notice, by_exception, some
from tickvar.messages.phrase import PROSE, clause, dumps, joined, loads, phrase, told
from tickvar.messages.wording import STORED
from tickvar.settings.quality import Quality
from warehouse.quality.checks import all_checks

FLOOR = phrase("the scale is at its floor on {days} days", days=3)
ROOT = Path(__file__).parents[2]


SOURCES = [
    path
    for package in ("flows", "tasks", "warehouse", "tickvar")
    for path in (ROOT / package).rglob("*.py")
    if re.search(r"messages\.(language|phrase) import", path.read_text(encoding="utf-8"))
]


@cache
def marked():
    """Each message that needs a translation, by context and singular, with its forms."""
    found = {}
    for path in SOURCES:
        for _line, message, _notes, context in extract_from_file("python", path, DEFAULT_KEYWORDS):
            forms = (message,) if isinstance(message, str) else message
            found[context, forms[0]] = forms
        for _line, message, *_rest in extract_from_file("python", path, {"phrase": (1,)}):
            found[STORED, message] = (message,)
    terms = (term for kind in wording._TERMS.values() for term in kind.values())
    checks = (check.words.removeprefix("minute bars: ") for check in all_checks(Quality()))
    for words in (*wording.SENTENCES.values(), *wording.IN_COMMON.values(), *terms, *checks):
        found[STORED, words] = (words,)
    return found


def places(text):
    return {(name, spec) for _text, name, spec, _as in Formatter().parse(text) if name is not None}


def test_every_message_has_a_translation_with_the_same_places():
    chinese = translations("zh")
    assert (None, "too early") in marked()
    assert [key for key in marked() if key not in chinese] == []
    assert [
        key for key, forms in marked().items() if places(forms[-1]) != places(chinese[key])
    ] == []


def test_no_message_hides_from_the_extraction_inside_another_call():
    singulars = {singular for _context, singular in marked()}
    calls = (
        node
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("_", "N_", "ngettext", "phrase")
    )
    written = [call.args[0] for call in calls]
    assert [node.lineno for node in written if isinstance(node, ast.JoinedStr)] == []
    assert {node.value for node in written if isinstance(node, ast.Constant)} <= singulars


def test_a_stored_pattern_keeps_its_places_in_translation():
    stored = {english: words for (kind, english), words in translations("zh").items() if kind}
    assert [text for text, words in stored.items() if places(text) != places(words)] == []


def example(code, symbol="600016.SH"):
    """A notice with a value of the right sort in each place."""
    sentence, arguments = wording.SENTENCES[code], {"day": "2024-06-14", "kind": "daily"}
    for name, spec in sorted(places(sentence)):
        if spec in ("names", "count", "days"):
            arguments[name] = some([f"60000{n}.SH" for n in range(5)])
        elif name in PROSE:
            arguments[name] = joined("; ", ["the settings changed", FLOOR])
        else:
            arguments.setdefault(name, (123456.0 if spec == "yuan" else 0.25) if spec else "X1")
    about = symbol if sentence[0].islower() else None
    return Notice("warning", code, tuple(arguments.items()), symbol=about, share=0.0001)


@pytest.mark.parametrize("holdings", [1, 5])
def test_a_notice_reads_the_same_from_its_code_and_from_its_stored_form(holdings):
    for code in wording.SENTENCES:
        notices = [example(code, f"60001{n}.SH") for n in range(holdings)]
        english = by_exception(notices)
        with speaking("zh"):
            chinese = by_exception(notices)
            assert [told(loads(dumps(line))) for line in english] == chinese
        assert not re.search(r"[a-z]{2} [a-z]{2}", re.sub("`.*?`", "", "".join(chinese)))


@pytest.mark.parametrize(
    ("text", "english", "chinese"),
    [
        ("the scale is at its floor on 3 days", FLOOR, FLOOR),
        (
            joined("; ", ["the holdings changed", "", "my {own} reason"]),
            "the holdings changed; my {own} reason",
            "持仓有变动；my {own} reason",
        ),
        (
            phrase("No report was written: {cause}", cause=str(ValueError(FLOOR))),
            f"No report was written: {FLOOR}",
            "未能生成报告：有 3 天的波动率处于下限",
        ),
        (
            clause(joined(" ", ["Cannot read the positions.", "It is odd.", "Very odd."])),
            "Cannot read the positions. It is odd. Very odd",
            "无法读取持仓。It is odd. Very odd",
        ),
    ],
)
def test_phrases_nest_and_travel_and_text_with_no_code_stays_english(text, english, chinese):
    for copy in (text, loads(dumps(text)), pickle.loads(pickle.dumps(text))):
        assert (copy, told(copy), repr(copy)) == (english, english, repr(english))
        with speaking("zh"):
            assert told(copy) == chinese


def test_a_phrase_is_english_wherever_it_is_made_so_that_no_fingerprint_has_a_language():
    with speaking("zh"):
        made = joined("; ", [phrase("the scale is at its floor on {days} days", days=3), "odd"])
    assert repr(made) == repr(f"{FLOOR}; odd")


def test_no_two_files_translate_a_message_differently():
    seen = {}
    for path in (language.CATALOGUES / "zh").glob("*.po"):
        with path.open("rb") as file:
            for entry in filter(lambda entry: entry.id, read_po(file)):
                assert seen.setdefault((entry.context, entry.id), entry.string) == entry.string


def test_threads_speak_their_own_languages_at_once():
    together = Barrier(2)

    def say(tongue):
        with speaking(tongue):
            together.wait()
            word = _("pass")
            together.wait()
        return word, _("pass")

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(say, ["zh", "en"])) == [("通过", "pass"), ("pass", "pass")]


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        (-0.2, "0元"),
        (9_999.4, "9,999元"),
        (9_999.6, "1.00万元"),
        (-123_456, "-12.35万元"),
        (99_999_940, "9,999.99万元"),
        (99_999_960, "1.00亿元"),
        (123_456_789_012, "1,234.57亿元"),
    ],
)
def test_chinese_amounts_are_in_ten_thousands_and_hundred_millions(amount, words):
    with speaking("zh"):
        assert yuan(amount) == words
