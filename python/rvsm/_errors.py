"""What the package raises and warns of."""

import re


class Error(Exception):
    """The base of the package's errors. `code` is the gRPC status, such as "NOT_FOUND"."""

    code = "UNKNOWN"


class InvalidArgument(Error, ValueError):
    """The input is wrong, or past a limit. Nothing has changed."""

    code = "INVALID_ARGUMENT"


class NotFound(Error, LookupError):
    """There is no such map, batch or file."""


class AlreadyExists(Error):
    """Another map has that name, or another batch that id."""


class AccessDenied(Error, PermissionError):
    """The token is missing, unknown or not allowed to do that."""


class ResourceExhausted(Error):
    """A queue, a disk or the memory for an answer is full."""


class Unavailable(Error, ConnectionError):
    """The server cannot be reached, or cannot answer now. It is safe to try again."""


class DeadlineExceeded(Error, TimeoutError):
    """The timeout has passed."""


class DataLoss(Error):
    """Stored data is damaged."""


class DataWarning(UserWarning):
    """Data was taken although it looks wrong."""


_BY_CODE: dict[str, type[Error]] = {
    "INVALID_ARGUMENT": InvalidArgument,
    "OUT_OF_RANGE": InvalidArgument,
    "NOT_FOUND": NotFound,
    "ALREADY_EXISTS": AlreadyExists,
    "UNAUTHENTICATED": AccessDenied,
    "PERMISSION_DENIED": AccessDenied,
    "RESOURCE_EXHAUSTED": ResourceExhausted,
    "UNAVAILABLE": Unavailable,
    "DEADLINE_EXCEEDED": DeadlineExceeded,
    "DATA_LOSS": DataLoss,
}
_FLAGS = re.compile(
    r"(?<![\w/.-])--(box|camera-info|classes|depth-scale|intrinsics|labels|origin|poses|start-time"
    r"|topic|viewpoint|(?:label|confidence|time)-field|(?:label|tf)-topic|(?:map|pose|sensor)-frame)\b"
)


def without_flags(message: str) -> str:
    """The readers' messages name the command line's flags, which are arguments here."""
    return _FLAGS.sub(lambda flag: f"`{flag[1].replace('-', '_')}`", message)


def from_status(code: str, message: str) -> Error:
    error = _BY_CODE.get(code, Error)(without_flags(message))
    error.code = code
    return error
