import numpy as np
import pandas as pd

from mcsgen import MonotoneSpline


def test_x_may_be_spelt_as_scikit_learn_does_and_its_name_is_saved(cubic, tmp_path):
    frame = pd.DataFrame({"dose": cubic[0]})
    (fit := MonotoneSpline().fit(X=frame, y=cubic[1])).save(tmp_path / "fit.json")
    loaded = MonotoneSpline.load(tmp_path / "fit.json")
    assert loaded.feature_names_in_.tolist() == ["dose"]
    assert np.array_equal(loaded.predict(X=frame.assign(other=1)), fit.predict(frame))
