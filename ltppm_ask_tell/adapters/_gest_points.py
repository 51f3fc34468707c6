"""Suggested points whose `_id` Xopt does not see. It would hand that to the user's function."""

import copy
import sys
from typing import Any


def has_xopt() -> bool:
    return "xopt" in sys.modules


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


class Listed(dict[str, Any]):
    """Its `_id` is a key, except in a deep copy, which Xopt makes of what it is to evaluate."""

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        inputs = copy.deepcopy(dict(self), memo)
        point_id = inputs.pop("_id", None)
        return inputs if point_id is None else Unlisted(inputs, point_id)
