import os

import pytest
from matplotlib.figure import Figure

from quayflow.report import write_report
from tests.report.browser import chromium_path, launch


@pytest.fixture
def ax():
    return Figure(figsize=(9, 5), layout="constrained").subplots()


@pytest.fixture(scope="package")
def browser():
    if not chromium_path():
        give_up = pytest.fail if os.environ.get("QUAYFLOW_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("the page's tests need a browser: put `chromium` on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="package")
def tab(browser):
    return browser.new_page()


@pytest.fixture
def show(tab, tmp_path):
    """Open a plan's report. The test fails if the page logs an error or asks for anything but itself."""
    path, trouble = tmp_path / "report.html", []
    listeners = {
        "pageerror": lambda error: trouble.append(error.stack),
        "console": lambda message: message.type == "error" and trouble.append(message.text),
        "request": lambda request: request.url != path.as_uri() and trouble.append(request.url),
        "dialog": lambda dialog: (trouble.append(dialog.message), dialog.dismiss()),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_report(instance, plan, width=1300):
        write_report(instance, plan, path)
        tab.set_viewport_size({"width": width, "height": 1000})
        tab.goto(path.as_uri())
        tab.locator("#notice").wait_for(state="hidden")
        return tab

    yield open_report
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []
