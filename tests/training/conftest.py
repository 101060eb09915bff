import pytest

from mcsgen.training import pictures

DRAW_ALL = pictures.draw_all


@pytest.fixture(autouse=True, scope="module")
def no_plots():
    """Drawing takes longer than a tiny run's training, so only tests that ask for `plots` do it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pictures, "draw_all", lambda *_: None)
        yield


@pytest.fixture
def plots(monkeypatch):
    monkeypatch.setattr(pictures, "draw_all", DRAW_ALL)
