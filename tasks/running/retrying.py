"""What makes a function a stage: a Prefect task that rides out faults and shows no key."""

import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from tideatlas.errors import OutageError, TideatlasError
from tideatlas.store.credentials import redacted
from tideatlas.store.faults import is_full, may_pass

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

RETRY_SECONDS = [1, 4, 16, 64]
_OPTIONS: dict[str, Any] = {
    # The store decides what is already done, so Prefect neither hashes inputs nor keeps results.
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": len(RETRY_SECONDS),
    "retry_delay_seconds": RETRY_SECONDS,
    "retry_condition_fn": lambda task, task_run, state: _worth_retrying(state.data),
}


def stage(
    name: str, run_name: str | None = None
) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    def decorate(work: Callable[Arguments, Result]) -> Task[Arguments, Result]:
        @wraps(work)
        def explained(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            try:
                return work(*args, **kwargs)
            except Exception as error:
                shown = _for_operators(error)
                if shown is error:
                    raise
            # Raised out here, it holds no trace of the first.
            raise shown

        return task(name=name, task_run_name=run_name or name, **_OPTIONS)(explained)

    return decorate


def _for_operators(error: Exception) -> Exception:
    """The error itself, unless it needs a remedy or gives a key away."""
    cause = redacted(str(error) or type(error).__name__).rstrip(".")
    if is_full(error):
        return TideatlasError(
            f"The store's disk is full ({cause}). Free some space, as with `tideatlas gc`, and run "
            "again: finished work is kept."
        )
    if may_pass(error):
        return OutageError(
            f"A server did not answer, or is failing ({cause}). Check the storage and the Dask "
            "cluster, and run again: finished work is kept."
        )
    trace = "".join(traceback.format_exception(error))
    if redacted(trace) == trace:
        return error
    ours = isinstance(error, TideatlasError)
    plain = TideatlasError(redacted(str(error) if ours else f"{type(error).__name__}: {error}"))
    plain.may_pass = _worth_retrying(error)
    return plain


def _worth_retrying(error: Any) -> bool:
    if isinstance(error, TideatlasError):
        return error.may_pass
    # The rest are refusals, or faults in the code, which would only happen again.
    return not isinstance(
        error, PermissionError | ValueError | TypeError | LookupError | AssertionError
    )
