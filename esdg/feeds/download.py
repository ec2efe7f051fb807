"""Downloading a feed: with retries, then from its mirrors, and never leaving a partial file.

An address or header may hold ${NAME}, which is filled from the environment at the last moment.
Messages and records show the unfilled text, and never quote the server or the HTTP library, as
either may repeat a key.
"""

import datetime
import hashlib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from http.client import responses
from pathlib import Path
from typing import Any
from urllib.parse import quote

import requests
import tenacity
import urllib3

from esdg.errors import EsdgError
from esdg.feeds.limits import Limits
from esdg.files import replacing
from esdg.progress import progress

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_LONGEST_WAIT = 120.0


@dataclass(frozen=True)
class Download:
    address: str
    mirrors: Sequence[str] = ()
    headers: Mapping[str, str] = field(default_factory=dict)
    """Sent to `address` alone."""
    sha256: str | None = None
    timeout: float = 60
    attempts: int = 4
    backoff: float = 1
    """Seconds before the second attempt. The wait doubles from there."""
    largest: int = Limits.max_unpacked_bytes


class _Passing(EsdgError):
    """A failure that another attempt may not meet."""

    retry_after = 0.0


class _Session(requests.Session):
    private: Sequence[str] = ()

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """Keep our headers, which may hold a key, from a redirect to another host."""
        super().rebuild_auth(prepared_request, response)
        if self.should_strip_auth(response.request.url, prepared_request.url):
            for name in self.private:
                prepared_request.headers.pop(name, None)


def download(job: Download, path: Path, check: Callable[[Path], None], say: Callable[[str], None]) -> dict[str, Any]:
    """Save the first copy that matches the pin and passes `check`. Return the record of where it came from."""
    failures = []
    for number, address in enumerate([job.address, *job.mirrors]):
        try:
            with replacing(path) as temporary:
                _with_retries(job, address, {} if number else job.headers, temporary, say)
                check(temporary)
                return describe_file(temporary, address, job.sha256) | {"mirror": number > 0}
        except EsdgError as error:
            if isinstance(error.__cause__, OSError):  # our disk failed, and no mirror can help
                raise
            failures.append(f"{_shown(address)}: {error}")
            say(f"Gave up on {failures[-1]}")
    raise EsdgError("; ".join(failures))


def describe_file(path: Path, address: str, pin: str | None) -> dict[str, Any]:
    """Return a feed's record, or refuse a feed that does not match its pin."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if pin and pin.lower() != digest:
        raise EsdgError(f"its SHA-256 is {digest}, but {pin} is pinned")
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return {"address": _shown(address), "time": now, "size": path.stat().st_size, "sha256": digest}


def _shown(address: str) -> str:
    return re.sub(r"(?<=://)[^/?#]*@", "", address)  # without a user and password


def _filled(text: str, escape: Callable[[str], str] = str) -> str:
    def value(match: re.Match[str]) -> str:
        if not os.environ.get(match[1], "").strip():
            raise EsdgError(f"it needs a key in the environment variable {match[1]}")
        return escape(os.environ[match[1]].strip())

    return _VARIABLE.sub(value, text)


def _with_retries(
    job: Download, address: str, headers: Mapping[str, str], path: Path, say: Callable[[str], None]
) -> None:
    def wait(state: Any) -> float:
        doubled = job.backoff * 2 ** (state.attempt_number - 1)
        return min(max(doubled, state.outcome.exception().retry_after), _LONGEST_WAIT)

    def announce(state: Any) -> None:
        say(f"{_shown(address)}: {state.outcome.exception()}. Trying again in {state.upcoming_sleep:g} s.")

    say(f"Downloading {_shown(address)}")
    retrying = tenacity.Retrying(
        stop=tenacity.stop_after_attempt(job.attempts),
        wait=wait,
        retry=tenacity.retry_if_exception_type(_Passing),
        before_sleep=announce,
        reraise=True,
    )
    url = _filled(address, lambda key: quote(key, safe=""))
    retrying(_attempt, job, url, {name: _filled(value) for name, value in headers.items()}, path, say)


def _attempt(job: Download, url: str, headers: dict[str, str], path: Path, say: Callable[[str], None]) -> None:
    try:
        with _Session() as session:
            session.private = list(headers)
            with session.get(url, headers=headers, stream=True, timeout=job.timeout) as response:
                _check_status(response)
                _save(response, path, job.largest, say)
    except EsdgError:
        raise
    except requests.exceptions.SSLError:
        raise EsdgError("the secure connection failed (check the server's certificate)") from None
    except requests.TooManyRedirects:
        raise EsdgError("it redirects without end") from None
    except requests.Timeout:
        raise _Passing(f"no answer within {job.timeout:g} s") from None
    except requests.ConnectionError:
        raise _Passing("the server cannot be reached, or stopped answering") from None
    except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
        raise _Passing("the transfer broke off") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError):
        raise EsdgError("the address, a header or a redirect is malformed") from None


def _check_status(response: requests.Response) -> None:
    status = response.status_code
    cause = f"HTTP {status} {responses.get(status, '')}".strip()
    if status in (408, 429) or status >= 500:
        failure, after = _Passing(cause), response.headers.get("Retry-After", "")
        failure.retry_after = float(after) if after.isdecimal() else 0.0
        raise failure
    if status != 200:
        raise EsdgError(cause)


def _save(response: requests.Response, path: Path, largest: int, say: Callable[[str], None]) -> None:
    announced = response.headers.get("Content-Length", "")
    total, size, logged = int(announced) if announced.isdecimal() else None, 0, 0
    with path.open("wb") as file, progress("download", total, "B") as bar:
        for piece in response.iter_content(1 << 16):
            size += file.write(piece)
            bar.update(len(piece))
            if max(size, total or 0) > largest:
                raise EsdgError(f"it is larger than the limit of {largest:,} bytes")
            if bar.disable and size - logged >= 20 * 10**6:  # a log has no bar
                logged = size
                say(f"{size / 1e6:.0f} MB" + (f" of {total / 1e6:.0f}" if total else ""))
    say(f"Received {size:,} bytes")
