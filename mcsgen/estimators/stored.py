"""The base of every estimator: it holds a fit, and saves, loads and pickles that fit's document."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from mcsgen.estimators import fit_files
from mcsgen.files import PathLike, check_format

Result = TypeVar("Result")


class Format(NamedTuple):
    """One kind of stored fit."""

    name: str
    version: int
    document: Callable[[Any, bool], Mapping[str, Any]]  # of a fit, with or without its data
    fit: Callable[[Any], Any]  # in a document of this or an earlier version


class FitHolder(Generic[Result]):
    """scikit-learn is slow to import, so it is loaded only to raise one of its exceptions."""

    _format: ClassVar[Format]
    _undocumented: ClassVar[tuple[str, ...]] = ()  # fitted lists of names that the fit itself lacks

    def _adopt(self, fit: Result) -> Self:
        """Take a fit. Subclasses set the attributes that end in an underscore."""
        self._fit = fit
        return self

    @classmethod
    def _for(cls, fit: Result) -> Self:
        """An estimator with the arguments that made `fit`."""
        raise NotImplementedError

    def _fitted(self) -> Result:
        if not hasattr(self, "_fit"):
            from sklearn.exceptions import NotFittedError

            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first.")
        return self._fit

    def save(self, path: PathLike, include_data: bool = True) -> None:
        """Write the fit as JSON. Without its data, a loaded fit predicts but draws no plots."""
        fit_files.write(self._stored(include_data), path)

    @classmethod
    def save_groups(cls, fits: Mapping[str, Self], path: PathLike, column: str = "group") -> None:
        """Write named fits to one file, as `mcsgen fit --group COLUMN --save` does."""
        stored = {str(name): fit._stored(True) for name, fit in fits.items()}
        fit_files.write_groups(stored, column, path)

    @classmethod
    def load(cls, path: PathLike, group: str | None = None) -> Self:
        """Read a fit that `save` or `mcsgen fit --save` wrote; of a grouped one, name the group."""
        return fit_files.group_of(cls.load_groups(path), path, group)

    @classmethod
    def load_groups(cls, path: PathLike) -> dict[str | None, Self]:
        """Every fit in a file, by the name of its group; a single fit is under None."""
        return fit_files.read(path, cls._format.name, cls._format.version, cls._restored)

    def _stored(self, include_data: bool) -> dict[str, Any]:
        more = {key: [*getattr(self, key)] for key in self._undocumented if hasattr(self, key)}
        return {**self._format.document(self._fitted(), include_data), **more}

    @classmethod
    def _restored(cls, document: Mapping[str, Any]) -> Self:
        fit = cls._format.fit(document)
        vars(holder := cls._for(fit)._adopt(fit)).update(
            {key: np.array(document[key], object) for key in cls._undocumented if key in document}
        )
        return holder

    def __getstate__(self) -> dict[str, Any]:
        state = {
            key: item for key, item in vars(self).items()
            if key in self._undocumented or not (key == "_fit" or key.endswith("_"))
        }  # fmt: skip
        if hasattr(self, "_fit"):
            state["_document"] = self._format.document(self._fit, True)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if (document := vars(self).pop("_document", None)) is not None:
            check_format(document, self._format.name, self._format.version, "This pickle")
            self._adopt(self._format.fit(document))
