"""How to reach a server."""

import os
from typing import Any, TypedDict

from rvsm import _arrays
from rvsm._errors import InvalidArgument


class Access(TypedDict, total=False):
    token: str | None
    token_file: _arrays.FilePath | None
    allow_cleartext_token: bool
    tls: bool
    tls_ca: _arrays.FilePath | None
    tls_cert: _arrays.FilePath | None
    tls_key: _arrays.FilePath | None
    tls_server_name: str | None
    connect_timeout: float
    wait_for_server: bool


def connection_arguments(server: str | None, access: Access) -> dict[str, Any]:
    """With the environment's variables in place of what is not given, as on the command line."""
    _arrays.check_names(access, Access)
    token, token_file = access.get("token"), access.get("token_file")
    if token and token_file:
        raise InvalidArgument("give token or token_file, not both")
    if not token and not token_file:
        token = os.environ.get("RVSM_TOKEN")
        token_file = None if token else os.environ.get("RVSM_TOKEN_FILE")
    tls = {
        "tls_ca": _arrays.path(access.get("tls_ca") or os.environ.get("RVSM_TLS_CA")),
        "tls_cert": _arrays.path(access.get("tls_cert")),
        "tls_key": _arrays.path(access.get("tls_key")),
        "tls_server_name": access.get("tls_server_name"),
    }
    return {
        **access,
        **tls,
        "server": server or os.environ.get("RVSM_SERVER") or None,
        "token": token,
        "token_file": _arrays.path(token_file),
        "tls": bool(access.get("tls") or any(tls.values())),
    }
