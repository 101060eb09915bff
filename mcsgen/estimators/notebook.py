"""How fits show themselves in a notebook."""

import base64
import html
import io
import warnings
from collections.abc import Callable
from typing import Any


class Shown:
    """A fit shows its summary and its plot. One that is not fitted shows as its other bases do."""

    summary: Callable[..., str]
    plot: Callable[..., Any]

    def _has_result(self) -> bool:
        return hasattr(self, "_fit")

    def _figure(self) -> Any:
        from mcsgen.plots import panels

        return self.plot(panels()[1][0]).figure

    def _page(self) -> str:
        with warnings.catch_warnings(action="ignore"):  # the fit has raised them
            page = f"<pre>{html.escape(self.summary())}</pre>"
            try:
                self._figure().savefig(picture := io.BytesIO(), format="png", dpi=100)
            except ValueError as error:  # such as a fit that was saved without its data
                return f"{page}<p>No plot: {html.escape(str(error))}</p>"
        data = base64.b64encode(picture.getvalue()).decode()
        return f'{page}<img alt="The fit" src="data:image/png;base64,{data}">'

    @property
    def _repr_html_(self) -> Any:
        return self._page if self._has_result() else super()._repr_html_  # type: ignore[misc]

    def _repr_mimebundle_(self, **options: Any) -> Any:
        if self._has_result():
            return {"text/plain": repr(self), "text/html": self._page()}
        return getattr(super(), "_repr_mimebundle_", lambda **_: {})(**options)
