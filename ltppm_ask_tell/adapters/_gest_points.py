"""Suggested points whose `_id` Xopt does not see. It would hand that to the user's function."""

from typing import Any


class Unlisted(dict[str, Any]):
    """Its `_id` can be read, and is not among its keys."""

    def __init__(self, inputs: dict[str, Any], point_id: int) -> None:
        super().__init__(inputs)
        self._id = point_id

    def __missing__(self, key: str) -> int:
        if key != "_id":
            raise KeyError(key)
        return self._id

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(key, self._id if key == "_id" else default)


Listed = dict  # Points that release 0.1.0 pickled name this.
