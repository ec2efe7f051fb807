"""Downloading a feed: with retries, then from its mirrors, and never leaving a partial file.

An address or header may hold ${NAME}, which is filled from the environment at the last moment.
Messages and records show the unfilled text, and never quote the server or the HTTP library, as
either may repeat a key.
"""

import datetime
import hashlib
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.client import responses
from pathlib import Path
from typing import Any
from urllib.parse import quote

import requests
import tenacity
import urllib3

from esdg.feeds.limits import Limits
from esdg.support.errors import EsdgError
from esdg.support.files import replacing
from esdg.support.progress import progress

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_LONGEST_WAIT_SECONDS = 120
_TRANSIENT_STATUSES = (408, 429, *range(500, 600))

Say = Callable[[str], None]
"""A function that reports a step of the download."""
Check = Callable[[Path, bool], None]
"""A function check(path, is_complete) that refuses a file of the wrong kind.

`is_complete` says that the server announced the size. Without it, the function must also refuse a file that is cut off.
"""


@dataclass(frozen=True)
class Download:
    """Where a feed comes from, and how hard to try for it."""

    address: str
    mirrors: Sequence[str] = ()
    headers: Mapping[str, str] = field(default_factory=dict)
    """The HTTP headers for `address`. No mirror gets them."""
    sha256: str | None = None
    """The SHA-256 digest to which the file is pinned, if any. A file with another digest is refused."""
    timeout: float = 60
    attempts: int = 4
    backoff: float = 1
    """The seconds before the second attempt. The wait doubles from there."""
    largest: int = Limits.max_unpacked_bytes
    """The most bytes that the file may have."""


class MissingKeyError(EsdgError):
    """An address or a header names an environment variable that is not set."""


class _TransientError(EsdgError):
    """A failure after which another attempt may succeed."""

    wait: float | None = None
    """The seconds before another attempt, if the server names them."""


class _Session(requests.Session):
    """A session that sends some headers only to the host that was first asked."""

    private_headers: Sequence[str] = ()

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """Keep our headers, which may hold a key, from a redirect to another host."""
        super().rebuild_auth(prepared_request, response)
        if self.should_strip_auth(response.request.url, prepared_request.url):
            for name in self.private_headers:
                prepared_request.headers.pop(name, None)


def download(job: Download, path: Path, check: Check, say: Say) -> dict[str, Any]:
    """Save the first copy that matches the pin and passes `check`. Return the record of where it came from."""
    failures = []
    for number, address in enumerate([job.address, *job.mirrors]):
        try:
            with replacing(path) as temporary:
                say(f"Downloading {without_credentials(address)}")
                record = _retrying(job, address, say)(_transfer, job, address, temporary, check, say)
                return record | {"mirror": number > 0}
        except EsdgError as error:
            if isinstance(error.__cause__, OSError):  # our disk failed, and no mirror can help
                raise
            failures.append(f"{without_credentials(address)}: {error}")
            say(f"Gave up on {failures[-1]}")
    raise EsdgError("; ".join(failures))


def first_bytes(job: Download, say: Say) -> bytes:
    """Return the start of what the job's own address serves."""

    def attempt() -> bytes:
        with _response(job, job.address) as response:
            return next(response.iter_content(1024), b"")

    return _retrying(job, job.address, say)(attempt)


def describe_file(path: Path, address: str, pin: str | None) -> dict[str, Any]:
    """Return a feed's record, or refuse a feed that does not match its pin."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if pin and pin.lower() != digest:
        raise EsdgError(f"its SHA-256 is {digest}, but {pin} is pinned")
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return {"address": without_credentials(address), "time": now, "size": path.stat().st_size, "sha256": digest}


def without_credentials(address: str) -> str:
    """Return an address without any user name and password, for messages and records."""
    return re.sub(r"(?<=://)[^/?#]*@", "", address)


def _with_keys(text: str, escape: Callable[[str], str] = str) -> str:
    """Return a text with each ${NAME} filled from the environment."""

    def key(match: re.Match[str]) -> str:
        value = os.environ.get(match[1], "").strip()
        if not value:
            raise MissingKeyError(f"it needs a key in the environment variable {match[1]}")
        return escape(value)

    return _VARIABLE.sub(key, text)


def _retrying(job: Download, address: str, say: Say) -> tenacity.Retrying:
    """Return a caller that tries a function again after each transient error, for up to the job's attempts."""

    def wait(state: Any) -> float:
        seconds = state.outcome.exception().wait or tenacity.wait_exponential(job.backoff)(state)
        return min(seconds, _LONGEST_WAIT_SECONDS)

    def announce(state: Any) -> None:
        cause = str(state.outcome.exception()).rstrip(".")
        say(f"{without_credentials(address)}: {cause}. Attempt {state.attempt_number + 1} of {job.attempts} follows.")

    return tenacity.Retrying(
        stop=tenacity.stop_after_attempt(job.attempts),
        retry=tenacity.retry_if_exception_type(_TransientError),
        wait=wait,
        before_sleep=announce,
        reraise=True,
    )


def _transfer(job: Download, address: str, path: Path, check: Check, say: Say) -> dict[str, Any]:
    """Make one attempt to save and check the file, and return its record."""
    with _response(job, address) as response:
        _save(response, path, job.largest, say)
    is_complete = "Content-Length" in response.headers
    try:
        check(path, is_complete)
        return describe_file(path, address, job.sha256)
    except EsdgError as error:
        if is_complete:
            raise
        raise _TransientError(str(error)) from None  # it may have been cut off


@contextmanager
def _response(job: Download, address: str) -> Iterator[requests.Response]:
    """Yield the server's response for streaming. Every failure becomes an error in our own words."""
    url = _with_keys(address, lambda key: quote(key, safe=""))
    headers = {name: _with_keys(value) for name, value in job.headers.items() if address == job.address}
    with _Session() as session:
        session.private_headers = list(headers)
        try:
            response = session.get(url, headers=headers, stream=True, timeout=job.timeout)
        except requests.exceptions.SSLError:
            raise EsdgError("the secure connection failed (check the server's certificate)") from None
        except requests.TooManyRedirects:
            raise EsdgError("it redirects without end") from None
        except (requests.ConnectionError, requests.Timeout):
            raise _TransientError(f"the server cannot be reached, or gave no answer within {job.timeout:g} s") from None
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError):
            raise EsdgError("the address, a header or a redirect is malformed") from None
        with response:
            if response.status_code != 200:
                raise _refusal(response)
            try:
                yield response
            except requests.RequestException:
                raise _TransientError("the transfer broke off") from None


def _refusal(response: requests.Response) -> EsdgError:
    """Return the error for a status other than 200."""
    status = response.status_code
    message = f"HTTP {status} {responses.get(status, '')}".strip()
    if status not in _TRANSIENT_STATUSES:
        return EsdgError(message)
    error = _TransientError(message)
    with suppress(urllib3.exceptions.InvalidHeader):
        error.wait = urllib3.Retry().get_retry_after(response.raw)
    return error


def _save(response: requests.Response, path: Path, largest: int, say: Say) -> None:
    """Write a response's body to a file, and show the progress. Refuse more than `largest` bytes."""
    announced = response.headers.get("Content-Length", "")
    total = int(announced) if announced.isdecimal() else None
    size = 0
    logged = 0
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
