"""What a release offers to programs. Run as a script, it prints that for the quayflow that is installed."""

import inspect
import json
import re
from importlib import import_module

import typer

PACKAGES = ["quayflow", "quayflow.models", "quayflow.experiments", "quayflow.report"]


def parameters_of(thing):
    """Each as `name`, `name=default`, and with `*` in front if it can only be given as a keyword."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    stars = {"KEYWORD_ONLY": "*", "VAR_KEYWORD": "**"}
    return [stars.get(each.kind.name, "") + each.name + _default(each.default) for each in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return ""
    return f"={value!r}" if isinstance(value, str | int | float | tuple | None) else "=..."


def python_names():
    names = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            thing = getattr(package, name)
            names[f"{package.__name__}.{name}"] = parameters_of(thing)
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                if not member.startswith("_") and member not in getattr(thing, "__dataclass_fields__", ()):
                    names[f"{package.__name__}.{name}.{member}"] = parameters_of(value)
    return names


def flags():
    """For each command, its arguments' places, and its options with each of their fixed choices."""
    from quayflow.cli import app

    described = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        described[name] = [f"argument {place}" for place, _ in enumerate(arguments, 1)] + [
            f"{flag} {choice}".strip()
            for each in command.params
            if each not in arguments
            for flag in each.opts + each.secondary_opts
            for choice in _choices(command, each)
        ]
    return described


def _choices(command, option):
    annotation = inspect.signature(command.callback).parameters[option.name].annotation
    listed = re.search(r"Literal\[(.*?)\]", str(annotation))
    return re.findall(r"'(.*?)'", listed[1]) if listed else [""]


if __name__ == "__main__":
    lines = [f" {json.dumps(k)}: {json.dumps(v)}" for k, v in (python_names() | flags()).items()]
    print("{\n" + ",\n".join(lines) + "\n}")
