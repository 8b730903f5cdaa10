import pytest
from browsing import chromium, serving, watched_page


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def site(browser):
    with serving("dmtoolkit", "serve", "--no-browser") as address:
        yield address


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page
