"""How an action is declared, written into the page, and checked and performed when the browser sends it back."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, Generic, NewType, ParamSpec, get_args
from urllib.parse import quote, unquote

from grantfree.base.errors import InputError, quoted

Arguments = ParamSpec("Arguments")
ActionText = NewType("ActionText", str)
"""An action with its arguments, as an element's `data-action` holds it. Only this module writes or reads one."""
_DECLARED: dict[str, "Action[...]"] = {}


class Action(Generic[Arguments]):
    """Calling it gives its text. The handler's first type says what it acts on. The rest are `str` or `Literal`."""

    def __init__(self, name: str, handler: Callable[Concatenate[Any, Arguments], None]) -> None:
        self.name, self.handler = name, handler
        self.target, *self.parameters = inspect.signature(handler).parameters.values()
        if _DECLARED.setdefault(name, self) is not self:
            raise ValueError(f"Two actions are called {name}.")

    def __call__(self, *arguments: Arguments.args, **_: Arguments.kwargs) -> ActionText:
        return self.with_input(*arguments)

    def with_input(self, *leading: object) -> ActionText:
        """For a list or a slider, whose value becomes the last argument."""
        return ActionText(":".join([self.name, *(quote(str(each)) for each in leading)]))


def action(name: str) -> Callable[[Callable[Concatenate[Any, Arguments], None]], Action[Arguments]]:
    return lambda handler: Action(name, handler)


def perform(targets: Sequence[object], text: str, value: str | None = None) -> None:
    """Raises `InputError`, and changes nothing, unless the text and an input's value fit a declaration."""
    name, *given = [*map(unquote, text.split(":")), *([] if value is None else [value])]
    found = _DECLARED.get(name)
    if not found or not sum(p.default is p.empty for p in found.parameters) <= len(given) <= len(found.parameters):
        raise InputError(f"The page has no action {quoted(text)}. Load it again.")
    target = next(each for each in targets if isinstance(each, found.target.annotation))
    found.handler(target, *map(_argument, found.parameters, given))


def _argument(parameter: inspect.Parameter, text: str) -> object:
    allowed = {text: text} if parameter.annotation is str else {str(v): v for v in get_args(parameter.annotation)}
    if text not in allowed:
        raise InputError(f"{parameter.name} must be one of {', '.join(allowed)}, not {quoted(text)}.")
    return allowed[text]
