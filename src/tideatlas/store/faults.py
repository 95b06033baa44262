"""Telling a storage fault that may pass from one that somebody must mend."""

import errno

# By name, so that no storage library is imported for its exceptions.
_NETWORK = {"ConnectionError", "TimeoutError", "HTTPClientError", "ClientConnectionError"}
_BUSY = {errno.EIO, errno.EBUSY, errno.ESTALE, getattr(errno, "EREMOTEIO", errno.EIO)}
_TOO_MANY_REQUESTS = 429


def may_pass(error: BaseException) -> bool:
    """A lost connection, a 5xx or throttling."""
    status = getattr(error, "status", None)
    return (
        any(kind.__name__ in _NETWORK for kind in type(error).__mro__)
        or getattr(error, "errno", None) in _BUSY
        or (isinstance(status, int) and (status >= 500 or status == _TOO_MANY_REQUESTS))
    )


def is_full(error: BaseException) -> bool:
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
