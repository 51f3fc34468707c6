"""The whole description of a problem, from and to the arguments of `LTPPM`."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .. import validation
from .outputs import Outputs
from .settings import Settings
from .space import Space

_PARTS = (Space, Outputs, Settings)
DECLARATIONS = [each for part in _PARTS for each in fields(part)]

# A stored point takes up to 12 bytes a variable, and the copy handed to the caller 8.
_BYTES_PER_VARIABLE, _BYTES_PER_OUTPUT, _BYTES_PER_POINT = 20, 16, 200


@dataclass(frozen=True, eq=False)
class Formulation:
    """Raises TypeError or ValueError, with the argument's name, if one is wrong."""

    space: Space
    outputs: Outputs
    settings: Settings

    def __post_init__(self) -> None:
        self.outputs.require_memory(self.space.size)
        if (targets := self.settings.targets) and len(targets) != self.outputs.n_objectives:
            raise ValueError(f"targets must have one value for each objective, got {len(targets)}")
        self.require_memory("archive_size", self.settings.archive_size)
        self.require_memory("batch_size", self.settings.batch_size or 1)

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        space, outputs, settings = (
            {f.name: arguments.pop(f.name) for f in fields(part) if f.name in arguments}
            for part in _PARTS
        )
        if arguments:
            raise TypeError(f"there is no setting {min(arguments)!r}")
        return cls(made := Space(**space), Outputs(**outputs, space=made), Settings(**settings))

    def arguments(self) -> dict[str, Any]:
        """For one like it, apart from the seed."""
        parts = self.space, self.outputs, self.settings
        found = {each.name: getattr(part, each.name) for part in parts for each in fields(part)}
        del found["seed"], found["data"]  # The formulas have the data.
        return found

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=replace(self.settings, **changes))

    def difference(self, other: "Formulation") -> tuple[str, Any, Any] | None:
        """The first name at which it describes another run, and both values there."""
        free = {each.name for each in fields(Settings) if not each.metadata.get("binds")}
        own, others = ({"n_variables": f.space.size, **f.arguments()} for f in (self, other))
        for (name, a), b in zip(own.items(), others.values(), strict=True):
            if name == "candidates":
                if not np.array_equal(a, b):
                    return name, "one list", "another"
            elif isinstance(a, np.ndarray):
                for k in np.flatnonzero(a != b)[:1]:
                    return f"{name}[{k}]", a[k], b[k]
            elif name not in free and a != b:
                return name, a, b
        return None

    def require_memory(self, name: str, n_points: int) -> None:
        size, n_observed = self.space.size, self.outputs.n_observed
        per_point = _BYTES_PER_VARIABLE * size + _BYTES_PER_OUTPUT * n_observed + _BYTES_PER_POINT
        if n_points * per_point > validation.SURELY_FITS:
            what = f"{name}={n_points:,} with {size:,} variables"
            validation.fits_in_memory(what, n_points * per_point)
