"""The public names, signatures and options. public_interface.txt may gain lines, never lose one."""

import dataclasses
import importlib
import inspect
import pkgutil
from pathlib import Path

import typer.main

import napari_fuzzyseg
from napari_fuzzyseg.cli._app import app


def parameters(name, function):
    """A line each, so that a new argument only adds a line."""
    found = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(found):
        where = "keyword" if p.kind is p.KEYWORD_ONLY else f"position {place}"
        yield f"{name}({p.name}{'' if p.default is p.empty else f'={p.default!r}'}) {where}"


def members(name, cls):
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(cls) if f.name[0] != "_")
    for member in dir(cls):
        home = next((base for base in cls.__mro__ if member in vars(base)), object)
        generated = member.startswith("set_")  # by scikit-learn
        if member[0] != "_" and home.__module__.startswith("napari_fuzzyseg") and not generated:
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(cls, member)) or inspect.ismethod(method):
                yield from parameters(f"{name}.{member}", method)


def python_interface():
    found = pkgutil.walk_packages(napari_fuzzyseg.__path__, "napari_fuzzyseg.")
    for module_name in ["napari_fuzzyseg", *(m.name for m in found if "._" not in m.name)]:
        module = importlib.import_module(module_name)
        for short in module.__all__:
            name, value = f"{module_name}.{short}", getattr(module, short)
            yield name
            if callable(value) and short not in ("Project", "Result", "Sample"):  # only returned
                yield from parameters(name, value)
            if inspect.isclass(value):
                yield from members(name, value)


def command_interface():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            need = " (required)" if parameter.required else ""
            yield from (f"fuzzyseg {name} {option}{need}" for option in parameter.opts)


def test_the_public_interface_is_the_pinned_one():
    pinned = set(Path(__file__).with_name("public_interface.txt").read_text("utf-8").splitlines())
    found = {*python_interface(), *command_interface()}
    assert sorted(pinned - found) == [], "This breaks programs that use the last release."
    assert sorted(found - pinned) == [], "Add these to public_interface.txt, or make them private."
