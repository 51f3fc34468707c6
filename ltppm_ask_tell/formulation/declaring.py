"""Arguments that are declared once, with their default, their check and their help."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Declaration = dataclasses.Field[Any]


def declared(default: Any, help: str, **details: Any) -> Any:
    """A dataclass's field. `details` are for the class that has it."""
    return dataclasses.field(default=default, metadata={"help": help, **details})


def takes(declarations: Iterable[Declaration]) -> Callable[[Function], Function]:
    """For a function whose `**keywords` are these. They join its signature and its docstring.

    Any other keyword is refused, unless the function has `**options` of its own in their place.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        added = [each for each in declarations if each.name not in signature.parameters]
        keywords = [
            rest.replace(name=each.name, kind=rest.KEYWORD_ONLY, default=each.default)
            for each in added
        ]
        is_open, known = rest.name == "options", {each.name for each in own + keywords}

        @wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in () if is_open else given.keys() - known:
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {name!r}"
                )
            return function(*arguments, **given)

        parameters = own + keywords + [rest] * is_open
        vars(checked)["__signature__"] = signature.replace(parameters=parameters)
        lines = (f"{each.name}: {each.metadata['help']}" for each in added)
        indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
        listing = "\n".join(textwrap.fill(line, 96, **indents) for line in lines)
        checked.__doc__ = f"{inspect.getdoc(function) or ''}\n\nKeyword Args:\n{listing}"
        return cast(Function, checked)

    return decorate
