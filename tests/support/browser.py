"""Pages in a real browser."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from servers.processes import program

DESKTOP, PHONE = 1280, 390
HOSTILE = "<img src=x onerror=alert(1)>$x$"
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--no-first-run"]


@contextmanager
def new_page(width, height=900):
    """It must raise no error, and open no dialog."""
    with sync_playwright() as playwright:
        path = program("chromium", "install Chromium (apt-get install chromium)")
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        page, trouble = browser.new_page(viewport={"width": width, "height": height}), []
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        yield page
        assert not trouble
        browser.close()


@contextmanager
def opened(url, width):
    """The page must load nothing else, log nothing and fit the width."""
    with new_page(width) as page:
        trouble = []
        page.on(
            "request",
            lambda request: request.url == page.url or request.is_navigation_request() or trouble.append(request.url),
        )
        page.on("console", lambda message: trouble.append(message.text))
        page.goto(url)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("script:not([type=module]), img").count() == 0
        yield page
        assert not trouble
