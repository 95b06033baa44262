"""Telling a monitor that a run went well, since a service that is dead cannot report itself."""

import time

_TIMEOUT_SECONDS = 10
_PAUSES = (0, 1, 4)  # seconds before each try


def send_heartbeat(url: str) -> list[str]:
    """Returns a notice if it could not be sent. That never has the URL, which is a secret."""
    import httpx  # most runs send none

    for pause in _PAUSES:
        time.sleep(pause)
        try:
            httpx.get(url, timeout=_TIMEOUT_SECONDS, follow_redirects=True).raise_for_status()
        except httpx.HTTPStatusError as error:
            cause = f"status {error.response.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = type(error).__name__
        else:
            return []
    return [f"The heartbeat could not be sent ({cause}). Check notify.heartbeat."]
