import pytest

from tests.tables.writers import reader


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)
