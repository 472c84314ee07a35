"""The reference of the library as Markdown, from the docstrings of its public names."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import griffe
from markdown_text import table

import tickvar
from tickvar.library.result import Summarised

Kind = griffe.DocstringSectionKind
_PROMPT = ">>> "


def library_reference() -> str:
    public = {name: getattr(tickvar, name) for name in tickvar.__all__}
    errors = {name: each for name, each in public.items() if inspect.isclass(each)}
    blocks = [part for name in public if name not in errors for part in _function(name)]
    rows = [(f"`tickvar.{name}`", inspect.getdoc(each)) for name, each in errors.items()]
    return "\n\n".join([*blocks, "## Errors", table(("error", "meaning"), rows)])


def sections(documented: Any) -> list[griffe.DocstringSection]:
    """The parts of a docstring in Google's style, up to the example that ends it."""
    words = (inspect.getdoc(documented) or "").partition(_PROMPT)[0]
    return griffe.Docstring(words).parse(
        "google", warnings=False, returns_multiple_items=False, returns_named_value=False
    )


def _function(name: str) -> Iterator[str]:
    function = getattr(tickvar, name)
    yield f"## `tickvar.{name}`"
    yield f"```python\n{_call(name, function)}\n```"
    for section in sections(function):
        yield from _section(section)
    example = (inspect.getdoc(function) or "").partition(_PROMPT)[2]
    yield f"```pycon\n{_PROMPT}{example}\n```"
    result = inspect.signature(function).return_annotation
    if inspect.isclass(result) and issubclass(result, Summarised):
        yield from _result(result)


def _call(name: str, function: Callable[..., Any]) -> str:
    """The signature without its annotations, which the descriptions give in words."""
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values()]
    plain = whole.replace(parameters=bare, return_annotation=whole.empty)
    return textwrap.fill(f"tickvar.{name}{plain}", 80, subsequent_indent="    ")


def _result(kind: Any) -> Iterator[str]:
    """A result's fields, and then its own properties and methods."""
    yield f"### The result: `{kind.__name__}`"
    for section in sections(kind):
        yield from _section(section)
    for name, member in vars(kind).items():
        if not name.startswith("_") and (isinstance(member, property) or callable(member)):
            yield f"**`.{name}{'()' * callable(member)}`**"
            for section in sections(member):
                yield from _section(section)


def _section(section: griffe.DocstringSection) -> Iterator[str]:
    match section.kind:
        case Kind.text:
            yield section.value
        case Kind.parameters | Kind.attributes:
            heading = "argument" if section.kind is Kind.parameters else "attribute"
            rows = [(f"`{each.name}`", each.description) for each in section.value]
            yield table((heading, "meaning"), rows)
        case Kind.returns:
            yield from (f"**Returns.** {each.description}" for each in section.value)
        case Kind.raises:
            yield from (f"**Raises `{e.annotation}`** {e.description}" for e in section.value)
        case _:
            raise ValueError(f"The reference cannot show a section of the kind {section.kind}.")
