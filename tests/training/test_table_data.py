import logging

import pytest

from mcsgen.training.datamodules import TableData
from tests.helpers import SAMPLES


def test_replicates_are_stacked_and_the_account_is_logged(caplog):
    with caplog.at_level(logging.INFO):
        data = TableData(SAMPLES / "tables/replicates_with_gaps.csv", y=["rep1", "rep2", "rep3"])
    assert len(data.binding.data.y) == 28
    assert "x is dose, from 0.1 to 3000" in caplog.text and "rows 5, 9" in caplog.text


def test_advice_names_config_keys():
    with pytest.raises(ValueError, match=r"data.dialect.index=false data.x 0 .*index=true"):
        TableData(SAMPLES / "tables/unnamed_x_doses.csv")
