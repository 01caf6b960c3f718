"""Requests to the addresses of the config file.

An address is often a secret itself, and libraries quote it in their errors. So failures get words of our own.
"""

import ssl

import httpx


def new_client(headers: dict[str, str]) -> httpx.AsyncClient:
    """It follows no redirect. Bound each request with `asyncio.timeout`."""
    return httpx.AsyncClient(
        headers={"User-Agent": "lastchange", **headers},
        timeout=None,  # it would apply to each read, not to the request
        mounts={"all://localhost": None, "all://127.0.0.1": None},  # never through a proxy
    )


def endpoint(address: str, path: str) -> httpx.URL:
    """The address of a server's route, whether or not the user gave that path too."""
    url = httpx.URL(address)
    return url.copy_with(path=url.path.rstrip("/").removesuffix(path) + path)


def why_failed(error: BaseException, seconds: float) -> str:
    if isinstance(error, TimeoutError):
        return f"it did not answer in {seconds:g} s"
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "its certificate was refused (name a private authority's file in SSL_CERT_FILE)"
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, httpx.ConnectError):
        return "it cannot be reached"
    return f"the request failed ({type(error).__name__})"
