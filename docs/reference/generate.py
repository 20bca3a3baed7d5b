"""Write the reference from the declarations and docstrings: python docs/reference/generate.py"""

import ast
import importlib
import inspect
import itertools
import re
import textwrap
import typing
from dataclasses import fields, is_dataclass
from pathlib import Path

import grantfree
from grantfree import stages
from grantfree.experiments.documents import load_preset, preset_names
from grantfree.experiments.stopping import Stop
from grantfree.systems import built_in_names, declared_system

HERE = Path(__file__).parent
NOTE = "This page is generated from the code by `python docs/reference/generate.py`."


def table(head, rows):
    cells = [[" ".join(str(cell).replace("|", "\\|").split()) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *cells)) if cells else "None."


def shown(value):
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else value


def parameter(name, spec):
    notes = [
        spec.help,
        spec.when and f"It has an effect only when `{spec.when[0]}` is `{shown(spec.when[1])}`.",
        spec.at_most and f"It is at most `{spec.at_most}`.",
        spec.printed is not None and f"The paper prints `{shown(spec.printed)}`.",
    ]
    return f"`{name}`", spec.title, shown(spec.default), spec.allowed, " ".join(filter(None, notes))


def field_docs(kind):
    """The strings under the fields of a class and of its bases."""
    docs = {}
    for each in reversed(kind.__mro__):
        if each.__module__.startswith("grantfree"):
            body = ast.parse(textwrap.dedent(inspect.getsource(each))).body[0].body
            for line, after in itertools.pairwise(body):
                if isinstance(line, ast.AnnAssign) and isinstance(after, ast.Expr):
                    docs[line.target.id] = after.value.value
    return docs


def field_rows(kind, prefix=""):
    """(name, is it an array, its doc). The fields of a field follow it."""
    docs, hints = field_docs(kind), typing.get_type_hints(kind)
    for name in [each.name for each in fields(kind)] if is_dataclass(kind) else kind._fields:
        options = typing.get_args(hints[name]) if "Union" in type(hints[name]).__name__ else [hints[name]]
        inner = next((each for each in options if is_dataclass(each) and ".phy." not in each.__module__), None)
        if not name.startswith("_"):
            doc = docs.get(name) or (inspect.getdoc(inner).split("\n\n")[0] if inner and field_docs(inner) else "")
            yield prefix + name, "ndarray" in str(hints[name]) and not inner, doc
            yield from field_rows(inner, f"{prefix}{name}.") if inner else ()


def field_table(kind):
    return table(["Field", "Meaning and shape"], [(f"`{name}`", doc) for name, _, doc in field_rows(kind)])


def types_of(name):
    module = importlib.import_module(f"grantfree.systems.{name.replace('-', '_')}")
    return module.Observation, module.Estimate


def system_page(name):
    system, owners = declared_system(name), {}
    for receiver in system.receivers:
        for setting in receiver.settings.specs().items():
            owners.setdefault(setting, []).append(f"`{receiver.name}`")
    head = ["Name", "Label", "Default", "Values", "Meaning"]
    receivers = [
        (f"`{each.name}`", each.help + " It is ours." * each.ours + " It is a bound." * bool(each.genie))
        for each in system.receivers
    ]
    sections = {
        "Presets": table(["Name", "Title"], [(f"`{each}`", load_preset(each).title) for each in preset_names(name)]),
        "Parameters": table(head, [parameter(*each) for each in system.scenario.specs().items()]),
        "Receivers": table(["Name", "What it does"], receivers),
        "Receiver settings": table([*head, "Receivers"], [(*parameter(*s), ", ".join(of)) for s, of in owners.items()]),
        "Metrics": table(["Name", "Label", "Meaning"], [(f"`{m.name}`", m.label, m.help) for m in system.metrics]),
    } | {f"`{kind.__name__}`": field_table(kind) for kind in types_of(name)}
    intro = f"# Reference: `{name}`\n\n{NOTE} [The system's page](../systems/{name}.md) explains the model.\n"
    return intro + "".join(f"\n## {title}\n\n{text}\n" for title, text in sections.items())


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return name + re.sub(r"<class '[\w.]*\.(\w+)'>", r"\1", str(inspect.Signature(bare)))


def entry(name, thing, level="##"):
    doc = inspect.cleandoc(thing.__doc__ or "")
    if not inspect.isclass(thing):
        return f"\n{level} `{name}`\n\n    {signature(name, thing)}\n\n{doc}".rstrip() + "\n"
    text = f"\n{level} `{name}`\n\n{doc}\n"
    if (is_dataclass(thing) or hasattr(thing, "_fields")) and name not in ("System", "Receiver"):
        text += f"\n{field_table(thing)}\n" * any(field_rows(thing))
    elif is_dataclass(thing):
        docs = field_docs(thing)
        text += f"\n{table(['Field', 'Meaning'], [(f'`{f.name}`', docs.get(f.name, '')) for f in fields(thing)])}\n"
    if thing.__module__.startswith("grantfree.api"):
        methods = ((key, each) for key, each in vars(thing).items() if inspect.isfunction(each) and key[0] != "_")
        text += "".join(entry(f"{name}.{key}", each, "###") for key, each in methods)
    return text


def module_page(title, module, intro):
    names = (name for name in module.__all__ if name not in ("__version__", "stages"))
    return f"# Reference: {title}\n\n{NOTE} {intro}\n" + "".join(entry(name, getattr(module, name)) for name in names)


def pages():
    kinds = (stages.detectors, stages.estimators, stages.equalisers)
    conventions = "\n\n".join(["[Stages](../stages.md) is the guide.", *(inspect.getdoc(each) for each in kinds)])
    links = ["[`grantfree`](python.md)", "[`grantfree.stages`](stages.md)"]
    links += [f"[`{name}`]({name}.md)" for name in built_in_names()]
    rules = table(["Name", "Label", "Default", "Values", "Meaning"], [parameter(*s) for s in Stop.specs().items()])
    return {f"{name}.md": system_page(name) for name in built_in_names()} | {
        "python.md": module_page("`grantfree`", grantfree, "[Python](../python.md) is the guide."),
        "stages.md": module_page("`grantfree.stages`", stages, conventions),
        "README.md": f"# Reference\n\n{NOTE}\n\n"
        + "".join(f"- {link}\n" for link in links)
        + f"\n## Stop rules\n\n{rules}\n",
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (HERE / name).write_text(text, encoding="utf-8")
