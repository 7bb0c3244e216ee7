"""The base of results."""

from typing import TYPE_CHECKING, Any

import numpy as np


class Record:
    """Has the attributes that its class lists, unless they were not asked for."""

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def __repr__(self) -> str:
        def shown(value: object) -> str:
            if isinstance(value, np.ndarray) and value.size > 6:
                return f"<{value.dtype} {value.shape}>"
            return repr(value.tolist() if isinstance(value, np.ndarray) else value)

        fields = [f"{name}={shown(value)}" for name, value in vars(self).items() if name[0] != "_"]
        return f"{type(self).__name__}({', '.join(fields)})"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if any(name in getattr(kind, "__annotations__", ()) for kind in type(self).__mro__):
                raise AttributeError(f"the query did not ask for `{name}`")
            return object.__getattribute__(self, name)
