"""Small studies that each stretch the report one way, and a browser that records what a page does."""

import os
from functools import cache

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.report.studies import STUDIES


@pytest.fixture(scope="session")
def reported(analysed, tmp_path_factory):
    """A function that gives the stored results of one of the studies, report included."""

    @cache
    def run(study):
        keys = STUDIES[study](tmp_path_factory.mktemp(study), np.random.default_rng(1))
        return analysed(name=study, report=True, **keys)

    return run


@pytest.fixture(scope="module")
def browser(program):
    arguments = ["--disable-background-networking", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=arguments)


@pytest.fixture
def visit(browser):
    """A function that opens a file. The test fails if the page asks for anything, logs, errs or alerts."""
    page, events = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("request", lambda request: request.is_navigation_request() or events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error.message))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))

    def open_file(path):
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert events == []
