"""Opens a report in headless Chromium, as a reader with no network would.

with chromium() as browser, opened(browser, path) as view:
    view.assert_sound()
    assert view.page.inner_text("h1") == ...
"""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field

from playwright.sync_api import Page, sync_playwright

from tests.requirements import lacking

LAPTOP, PHONE = (1366, 768), (390, 844)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_MARKS = ".scatterlayer .js-line, .scatterlayer .point, .barlayer .point, .heatmaplayer image"


@dataclass
class View:
    page: Page
    requests: list = field(default_factory=list)
    errors: list = field(default_factory=list)

    def charts(self):
        return self.page.locator(".chart").count()

    def blank_charts(self):
        """Titles of the charts that show no line, point, bar or cell."""
        return self.page.eval_on_selector_all(
            ".chart",
            "(all, marks) => all.filter(c => !c.querySelector(marks)).map(c => c.ariaLabel)",
            _MARKS,
        )

    def overflow(self):
        """Pixels by which the page is wider than the window."""
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")

    def assert_sound(self):
        assert self.requests == [], self.requests
        assert self.errors == [], self.errors
        assert self.blank_charts() == [], self.blank_charts()
        assert self.overflow() <= 0, f"{self.overflow()} pixels too wide"


@contextmanager
def chromium():
    program = shutil.which("chromium")
    if program is None:
        lacking("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def opened(browser, path, size=LAPTOP, javascript=True):
    """The page once its charts are drawn. Any request but for the file is recorded and aborted."""
    address = path.resolve().as_uri()
    context = browser.new_context(
        viewport={"width": size[0], "height": size[1]}, java_script_enabled=javascript
    )
    view = View(context.new_page())

    def refuse(route):
        if route.request.url == address:
            route.continue_()
        else:
            view.requests.append(route.request.url)
            route.abort()

    def listen(message):
        if message.type == "error":
            view.errors.append(message.text)

    try:
        context.route("**/*", refuse)
        view.page.on("console", listen)
        view.page.on("pageerror", lambda error: view.errors.append(str(error)))
        view.page.goto(address, timeout=60_000)
        for _ in range(1200 if javascript else 0):
            if view.errors or not view.page.locator(".chart:not([data-drawn])").count():
                break
            view.page.wait_for_timeout(50)
        yield view
    finally:
        context.close()
