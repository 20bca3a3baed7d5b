"""Declare a parameter once. Sliders, flags, files, links, validation and the reference all derive from that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import PurePath
from typing import Any, Literal, Self, TypeAlias, TypedDict, Unpack

import param

from grantfree.base.errors import InputError, nearest, quoted, unknown
from grantfree.formats.array_file import ENDINGS, ArrayFile
from grantfree.formats.codes import CodeFile
from grantfree.model.registry import Registry

Value: TypeAlias = bool | int | float | str
Values: TypeAlias = tuple[tuple[str, Value], ...]

_PUNCTUATION = str.maketrans("", "", "-‐‑–−_ \t\u00a0")
_FLAG_WORDS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Unloaded(str):
    """In a saved result, a choice that a plugin added. It can be shown without the plugin, but not run."""


class Description(TypedDict, total=False):
    symbol: str
    unit: str
    prominent: bool
    when: tuple[str, Value]
    at_most: str
    section: str
    printed: Value
    takes_arrays: bool


@dataclass(frozen=True)
class Spec:
    """Everything that is known about one parameter."""

    kind: Literal["integer", "number", "choice", "flag", "code"]
    default: Value
    label: str
    help: str
    symbol: str = ""
    """What the paper calls it."""
    unit: str = ""
    prominent: bool = False
    """Whether its control is in view from the start."""
    when: tuple[str, Value] | None = None
    """It has an effect only while that other parameter has that value."""
    at_most: str = ""
    """Another parameter that it cannot exceed."""
    section: str = ""
    """The closed section of the page that holds its control, if it has one of its own. Such parameters come last."""
    printed: Value | None = None
    """For a repair to a paper's algorithm, the value that turns the repair off."""
    bounds: tuple[float, float] = (0, 0)
    """The values that are valid."""
    slider: tuple[float, float] = (0, 0)
    """The values that are interesting, and quick enough to drag through."""
    step: float = 1
    among: tuple[str, ...] | Registry[Any] = ()
    takes_arrays: bool = False
    """Whether the name of an array file is a choice too."""

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(self.among)

    @property
    def numeric(self) -> bool:
        return self.kind in ("integer", "number")

    @property
    def title(self) -> str:
        return " ".join(filter(None, [self.label, self.symbol, self.unit and f"({self.unit})"]))

    @property
    def allowed(self) -> str:
        low, high = self.bounds
        return {
            "integer": f"a whole number from {low:.0f} to {high:.0f}",
            "number": f"a number from {low:g} to {high:g}",
            "choice": f"one of {', '.join(self.choices)}" + f", or a file ({', '.join(ENDINGS)})" * self.takes_arrays,
            "flag": "true or false",
            "code": f"{', '.join(self.choices)} or the path of a parity-check matrix",
        }[self.kind]

    def parse(self, name: str, given: object) -> Value:
        """The value that a user means by `given`, which may be text. `name` is for the error."""
        value = self._number(given) if self.numeric else self._word(given)
        if value is None:
            shown = given if isinstance(given, str) and _as_number(given) is not None else quoted(given)
            raise InputError(f"{name} must be {self.allowed}, not {str(shown)[:80]}.{nearest(given, self.choices)}")
        return value

    def _number(self, given: object) -> float | None:
        value = _as_number(given)
        if value is None or not self.bounds[0] <= value <= self.bounds[1]:
            return None
        if self.kind == "integer":
            return int(value) if value.is_integer() else None
        return value + 0.0  # −0 is 0

    def _word(self, given: object) -> Value | None:
        if self.kind == "flag":
            return _FLAG_WORDS.get(str(given).strip().lower())
        if self.kind == "code" and isinstance(given, CodeFile | PurePath):
            return given if isinstance(given, CodeFile) else str(given)
        if isinstance(given, Unloaded) or (self.takes_arrays and str(given).lower().endswith(ENDINGS)):
            return given if isinstance(given, str) else str(given)
        named = {plain(choice): choice for choice in self.choices}.get(plain(str(given)))
        is_path = self.kind == "code" and isinstance(given, str) and given.strip()
        return named or (str(given) if is_path else None)


def plain(name: str) -> str:
    """A name without its case and punctuation: `16-QAM` and `16qam` are the same."""
    return name.lower().translate(_PUNCTUATION)


def one_of(given: object, names: Sequence[str], kind: str) -> str:
    """The name that a user means. `kind` says what it is the name of, for the error."""
    for name in names:
        if plain(name) == plain(str(given)):
            return name
    raise unknown(kind, given, filter(None, names))


def _as_number(given: object) -> float | None:
    if isinstance(given, bool):
        return None
    try:
        value = float(given.replace("−", "-").replace("–", "-") if isinstance(given, str) else given)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return value if math.isfinite(value) else None


class Parameters(param.Parameterized):  # type: ignore[misc]
    """A scenario, or a receiver's settings. Declare fields with `integer`, `number`, `choice` and `flag`."""

    def check(self) -> None:
        """Raise `InputError` if the values, each valid alone, are impossible together. It must be quick."""

    def meaning(self, name: str) -> str:
        """Parameters of one name share an axis across systems if this is equal. Papers' decibels seldom are."""
        spec = self.specs()[name]
        return spec.help if spec.unit.startswith("dB") else ""

    @classmethod
    @cache
    def specs(cls) -> Mapping[str, Spec]:
        declared = [(name, cls.param[name].metadata["spec"]) for name in cls.param if name != "name"]
        return dict(sorted(declared, key=lambda each: bool(each[1].section)))

    @classmethod
    @lru_cache(maxsize=128)
    def checked(cls, values: Values) -> Self:
        """An instance whose values are possible together. It is shared, so it must not be changed."""
        made = cls(**dict(values))
        for name, spec in cls.specs().items():
            value = getattr(made, name)
            if spec.kind == "choice" and value not in spec.choices and not isinstance(value, ArrayFile):
                raise InputError(f"{name} is {quoted(value)}, which is not loaded. A page can load no file or plugin.")
            if spec.at_most and getattr(made, name) > (most := getattr(made, spec.at_most)):
                raise InputError(
                    f"{name} must be from {spec.bounds[0]:g} to {most:g}, the value of {spec.at_most}, "
                    f"not {getattr(made, name):g}."
                )
        made.check()
        return made

    @classmethod
    def extending(cls, base: "Parameters", **values: Value) -> Self:
        """The values of `base`, whose class this one extends, and some more."""
        return cls.checked(tuple(({name: getattr(base, name) for name in base.specs()} | values).items()))

    @classmethod
    def grown(cls) -> type[Self]:
        """With the settings of whatever users have added to its choices, each in effect while that is chosen."""
        added = {
            setting_of(chosen, name): declared(replace(own, when=(key, chosen), section=spec.section, at_most=""))
            for key, spec in cls.specs().items()
            if isinstance(spec.among, Registry)
            for chosen, thing in spec.among.added.items()
            for name, own in getattr(thing, "settings", Parameters).specs().items()
        }
        return type(cls.__name__, (cls,), added) if added else cls


def setting_of(chosen: str, name: str) -> str:
    """What a setting of an added choice is called among the settings that offer that choice."""
    return f"{chosen.replace('-', '_')}_{name}"


def declared(spec: Spec) -> Any:
    """The field of a `Parameters` class that holds this."""
    common = {"default": spec.default, "label": spec.label, "doc": spec.help, "metadata": {"spec": spec}}
    if spec.numeric:
        kind = param.Integer if spec.kind == "integer" else param.Number
        return kind(bounds=spec.bounds, softbounds=spec.slider, step=spec.step, **common)
    if spec.kind == "choice" and not (isinstance(spec.among, Registry) or spec.takes_arrays):
        return param.Selector(objects=list(spec.among), **common)
    return (param.Boolean if spec.kind == "flag" else param.String)(**common)


def integer(
    default: int,
    label: str,
    help: str,
    *,
    bounds: tuple[int, int],
    slider: tuple[int, int] | None = None,
    step: int = 1,
    **description: Unpack[Description],
) -> int:
    """A whole number within `bounds`. `slider` is the range of its control.

    Every parameter also takes a `symbol` and a `unit`, `prominent=True` to be on the first screen, a `section` of the
    sidebar, and `when=(NAME, VALUE)` if it has an effect only while another parameter has that value.
    """
    slider = slider or bounds
    return declared(Spec("integer", default, label, help, bounds=bounds, slider=slider, step=step, **description))


def number(
    default: float,
    label: str,
    help: str,
    *,
    bounds: tuple[float, float],
    slider: tuple[float, float] | None = None,
    step: float,
    **description: Unpack[Description],
) -> float:
    """A real number, declared as an `integer` is. Its slider moves by `step`."""
    slider = slider or bounds
    return declared(Spec("number", float(default), label, help, bounds=bounds, slider=slider, step=step, **description))


def choice(
    default: str, label: str, help: str, *, among: Sequence[str] | Registry[Any], **description: Unpack[Description]
) -> str:
    """One of the names `among`."""
    among = among if isinstance(among, Registry) else tuple(among)
    return declared(Spec("choice", default, label, help, among=among, **description))


def flag(default: bool, label: str, help: str, **description: Unpack[Description]) -> bool:
    """True or false."""
    return declared(Spec("flag", default, label, help, **description))


def code_name(
    default: str, label: str, help: str, *, built_in: Sequence[str], **description: Unpack[Description]
) -> str:
    """A built-in code's name, or the path of a file. A browser can choose only the former."""
    return declared(Spec("code", default, label, help, among=tuple(built_in), **description))
