import shutil

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="module")
def tab(browser):
    """A file's tests share one, since a new one takes longer than most of them."""
    tab = browser.new_page(offline=True)
    yield tab
    tab.close()


@pytest.fixture
def page(tab, folder, tmp_path):
    """The report, away from its folder. Any error, or a request for anything else, fails."""
    alone, troubles = shutil.copy(folder / "report.html", tmp_path / "alone.html").as_uri(), []
    allowed = "data:", "blob:", alone
    listeners = {
        "pageerror": lambda error: troubles.append(error),
        "console": lambda message: troubles.append(message.text),
        "request": lambda sent: sent.url.startswith(allowed) or troubles.append(sent.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 720})
    tab.emulate_media(media="screen")
    tab.goto(alone)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert troubles == []


@pytest.fixture
def drawn_values(page):
    def read(picture):
        """The dots of a picture, read off its own vertical axis."""
        ticks = page.eval_on_selector_all(
            f"{picture} .levels g",
            "all => all.map(g => [g.transform.baseVal[0].matrix.f, g.textContent])",
        )
        heights, levels = np.array([(y, float(name.replace("−", "-"))) for y, name in ticks]).T
        dots = page.eval_on_selector_all(
            f"{picture} circle", "all => all.map(c => c.cy.baseVal.value)"
        )
        assert all(0 <= dot <= 160 for dot in dots)
        return np.polyval(np.polyfit(heights, levels, 1), dots)

    return read


@pytest.fixture
def downloaded(page):
    def save(button):
        with page.expect_download() as download:
            page.click(button)
        return download.value

    return save


@pytest.fixture
def listed(page, downloaded):
    def read(opener=None):
        """The table that the side panel's list downloads as, which then closes."""
        if opener:
            page.click(opener)
        path = downloaded("text=Download the table").path()
        page.keyboard.press("Escape")
        return pd.read_csv(path, sep="\t")

    return read
