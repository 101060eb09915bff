"""The scikit-learn manners of an estimator of one curve."""

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, metadata_routing

from mcsgen.estimators.bare_curve import BareCurve, Result
from mcsgen.estimators.notebook import Shown


class OneCurve(Shown, RegressorMixin, BaseEstimator, BareCurve[Result]):
    """The base of `MonotoneSpline` and `PosteriorSpline`."""

    # scikit-learn would take any argument not named X or y for metadata.
    __metadata_request__fit = {"x": metadata_routing.UNUSED}  # noqa: RUF012
    __metadata_request__predict = {"x": metadata_routing.UNUSED}  # noqa: RUF012

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        return tags
