"""What MkDocs does for this manual beyond rendering the pages of docs/."""

import re
from pathlib import Path

from library_reference import library_reference
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pymdownx.slugs import slugify
from table_reference import table_reference

ROOT = Path(__file__).parents[2]
HOME_PAGES = {"README.md": "index.md", "README.zh.md": "index.zh.md"}
GENERATED = {"library.md": library_reference, "tables.md": table_reference}
# Everything after this line of a page is for readers of the repository, and the site replaces it.
MARK = "<!-- generated -->"


def on_config(config: MkDocsConfig) -> None:
    # Anchors as GitHub makes them, so that one link serves in both places, in Chinese too.
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")
    # The `offline` plugin would fetch a script from a public host to search from disk.
    config.extra["polyfills"] = ["assets/search.js"]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Adds the READMEs as the home pages."""
    for readme, name in HOME_PAGES.items():
        text = (ROOT / readme).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))


def on_page_markdown(markdown: str, page: Page, **_others: object) -> str:
    if generate := GENERATED.get(page.file.src_uri):
        markdown = markdown[: markdown.index(MARK)] + generate()
    return re.sub(r"\]\((?:\.\./)?README(\.zh)?\.md", r"](index\1.md", markdown)
