"""Telling a storage fault that may pass from one that somebody must mend."""

import errno

# By name, so that no storage library is imported for its exceptions. The last two are Azure's.
_NETWORK = {
    *("ConnectionError", "TimeoutError", "HTTPClientError", "ClientConnectionError"),
    *("ServiceRequestError", "ServiceResponseError"),
}
_STATUS_ATTRIBUTES = ("status", "status_code", "code")  # of aiohttp, Azure and gcsfs
_BUSY = {errno.EIO, errno.EBUSY, errno.ESTALE, getattr(errno, "EREMOTEIO", errno.EIO)}
_TOO_MANY_REQUESTS = 429


def may_pass(error: BaseException) -> bool:
    """A lost connection, a 5xx or throttling."""
    status = http_status(error) or 0
    return (
        any(kind.__name__ in _NETWORK for kind in type(error).__mro__)
        or getattr(error, "errno", None) in _BUSY
        or 500 <= status < 600
        or status == _TOO_MANY_REQUESTS
    )


def http_status(error: BaseException | None) -> int | None:
    found = (getattr(error, name, None) for name in _STATUS_ATTRIBUTES)
    return next((each for each in found if isinstance(each, int)), None)


def is_full(error: BaseException) -> bool:
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
