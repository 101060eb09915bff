"""One curve for each group, through joblib: in this process, in several, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

from joblib import Parallel, delayed, parallel_config
from tqdm import tqdm

from mcsgen.commands.report import Job, Report, fit_curve
from mcsgen.limits import thread_count
from mcsgen.tables import Table

CONNECT_SECONDS = 10
GROUPS_A_PROCESS = 250  # fewer would not repay its start


@contextmanager
def _backend(jobs: int, address: str | None) -> Iterator[None]:
    if address is None:
        with parallel_config(n_jobs=jobs or 1):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--dask needs the dask extra: pip install '.[dask]' in a clone.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address!r} ({error}). Check --dask."
        ) from None
    with client, parallel_config("dask", n_jobs=-1):
        yield


def fit_groups(
    job: Job, groups: dict[str | None, Table], jobs: int | None, address: str | None
) -> dict[str | None, list[Report] | str]:
    """Each group's results, or why it has none. Each is what a fit of its rows alone gives."""
    if jobs is None:
        jobs = min(thread_count(), len(groups) // GROUPS_A_PROCESS)
    first, *others = groups.values()
    found = [fit_curve(job, first)]  # here, so that one process compiles the kernels for all
    with _backend(jobs, address):
        results = Parallel(return_as="generator")(delayed(fit_curve)(job, rows) for rows in others)
        try:
            found += tqdm(results, "Fitting", len(others), leave=False, disable=None, unit="group")
        except BrokenExecutor:
            raise ValueError(
                "A process that was fitting groups was killed, perhaps for want of memory. Try "
                "--jobs 1."
            ) from None
    return dict(zip(groups, found, strict=True))
