"""The lines of a MATLAB .fig, from the tree of structs in which every version since 7 saves them."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from grantfree.base.errors import InputError
from grantfree.formats.containers.isolation import isolated
from grantfree.formats.curves.table import CurveTable, column_of_numbers, require_cells

_TREE = "hgS_070000"


def figure_tables(content: bytes, limit: int) -> tuple[list[CurveTable], list[str]] | None:
    """None for a .mat file that is no figure. Also the kinds of plot in it that are not lines."""
    if (found := json.loads(isolated(_lines, ".fig or .mat", content, limit))) is None:
        return None
    lines, others = [each for each in found if "x" in each], [each["kind"] for each in found if "x" not in each]
    require_cells(sum(2 * len(line["x"]) for line in lines))
    tables = []
    for line in lines:
        columns = [
            column_of_numbers(place, line[f"{axis}label"] or axis, line[axis]) for place, axis in enumerate("xy", 1)
        ]
        tables.append(CurveTable(columns, line["name"], drawn=True))
    return tables, others


def _lines(content: bytes, limit: int, _: str) -> bytes:
    from grantfree.formats.containers import matlab

    found = matlab.variables(content, limit, _TREE)
    if _TREE not in found and "hgM_070000" in found:
        raise InputError("It is a figure in MATLAB's compact form. Save it again with hgsave, or save its vectors.")
    return json.dumps([*_walk(found[_TREE], {"xlabel": "", "ylabel": ""})] if _TREE in found else None).encode()


def _structs(value: Any) -> list[dict[str, Any]]:
    """Format 7.3 keeps an array of structs as one struct of lists."""
    if isinstance(value, dict) and isinstance(value.get("type"), list):
        return [dict(zip(value, fields, strict=True)) for fields in zip(*value.values(), strict=True)]
    each = [value] if isinstance(value, dict) else value if isinstance(value, list) else []
    return [struct for struct in each if isinstance(struct, dict)]


def _properties(node: dict[str, Any]) -> dict[str, Any]:
    return next(iter(_structs(node.get("properties"))), {})


def _text(value: Any) -> str:
    parts = [value] if isinstance(value, str) else value if isinstance(value, list | np.ndarray) else []
    return " ".join(word for part in parts if isinstance(part, str) for word in part.split())


def _walk(nodes: Any, labels: dict[str, str]) -> Iterator[dict[str, Any]]:
    for node in _structs(nodes):
        kind, own, children = _text(node.get("type")), _properties(node), _structs(node.get("children"))
        if kind.startswith("scribe") or _text(own.get("Tag")) == "legend":  # their lines are decoration
            continue
        if "YData" not in own:
            yield from _walk(children, _axis_labels(node, children) if kind == "axes" else labels)
            continue
        x, y = (np.ravel(own.get(name, [])).astype(float).tolist() for name in ("XData", "YData"))
        name = _text(own.get("DisplayName"))
        if not any(word in kind for word in ("line", "errorbar", "scatter", "stair")):
            yield {"kind": f"a {kind}"}
        elif len(x) != len(y) or _text(own.get("Visible")) == "off":
            yield {"kind": f"{name or 'a line'} (hidden, or without x)"}
        else:
            yield {"x": x, "y": y, "name": name, **labels}


def _axis_labels(axes: dict[str, Any], children: list[dict[str, Any]]) -> dict[str, str]:
    """`special` has the places among the children of the title, and of the labels of x, y and z."""
    places = [*np.ravel(axes.get("special", [])).astype(int).tolist(), 0, 0, 0][1:3]
    texts = (_text(_properties(children[at - 1]).get("String")) if 0 < at <= len(children) else "" for at in places)
    return dict(zip(("xlabel", "ylabel"), texts, strict=True))
