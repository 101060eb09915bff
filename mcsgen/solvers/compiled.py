"""How kernels are compiled and run: serial numba code on a pool of Python threads.

numba's own parallel loops do not survive a fork and change torch's thread count.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

from mcsgen.limits import thread_count
from mcsgen.solvers.compile_notice import CompileNotice
from mcsgen.solvers.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_THREAD_PREFIX = "mcsgen-worker"
_OPTIONS: Any = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C, and the wrapper is slow to compile
}

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ValueError("mcsgen's kernels run only when compiled. Unset NUMBA_DISABLE_JIT.")

_notice = CompileNotice()
event.register("numba:compile", _notice)


def _with_room(work: Callable[..., Result], *arguments: Any) -> Result:
    return work(*arguments)


# CPython maps memory anew for each call that crosses the end of a 16 kB block of frames, as the
# compiler's do 100,000 times. One huge frame gets a block with room for all that follow it.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 15)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk where a folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    compiled.compile = partial(_with_room, compiled.compile)
    try:
        compiled._cache, cached = KernelCache(function), True
    except RuntimeError:
        cached = False
    _notice.watch(compiled, cached)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """One that only kernels call. With no way in from Python, it compiles sooner."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def version_of(generic: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """The subkernel that stands for `generic` where its first argument is this named tuple."""

    def register(function: Function) -> Function:
        overload(generic, _OPTIONS, strict=False)(
            lambda first, *_: function if first.instance_class is kind else None
        )
        return function

    return register


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix=_THREAD_PREFIX)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits no threads


def _in_order(
    work: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> Iterator[Result]:
    # A short queue bounds memory, and leaves little to finish after Ctrl-C.
    queue: deque[Future[Result]] = deque()
    try:
        for item in items:
            queue.append(_pool(threads).submit(work, item))
            if len(queue) > 2 * threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        for future in queue:
            future.cancel()


def map_blocks(
    work: Callable[[Item], Result], items: Sequence[Item], label: str, threaded: bool = True
) -> Iterator[Result]:
    """`work(item)` for each item, in order. On a terminal, a long call shows a progress bar."""
    if len(items) == 1 or threading.current_thread().name.startswith(_THREAD_PREFIX):
        return map(work, items)
    threads = thread_count() if threaded else 1
    results = _in_order(work, items, threads) if threads > 1 else map(work, items)
    if not (sys.stderr and sys.stderr.isatty()):
        return results
    from tqdm import tqdm

    return iter(tqdm(results, label, len(items), leave=False, delay=1, unit="block"))


def blocks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover range(count)."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
