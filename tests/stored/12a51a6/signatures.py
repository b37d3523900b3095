"""The public names of betac with their arguments, read from the release and from today's code."""

import dataclasses
import importlib
import inspect

FOLDERS = ("networks", "theory", "theory.models", "solvers", "validation", "plots")


def signatures():
    """For each public name and member, its arguments; or None if it is not called."""
    found = {}
    for folder in FOLDERS:
        module = importlib.import_module(f"betac.{folder}")
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{folder}.{name}"] = arguments(thing)
            for member in members(thing) if inspect.isclass(thing) else ():
                found[f"{folder}.{name}.{member}"] = arguments(getattr(thing, member, None))
    return found


def members(kind):
    """What betac's own classes declare, with the special methods that a user's code can call."""
    own = [each for each in kind.__mro__ if each.__module__.startswith("betac.")]
    names = {name for each in own for name in (*vars(each), *inspect.get_annotations(each))}
    names |= set(getattr(kind, "__members__", ()))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    special = {"__getitem__", "__iter__", "__len__", "__float__", "__contains__", "__call__"}
    return sorted(name for name in names if not name.startswith("_") or name in special)


def arguments(thing):
    """Each as "name kind", followed by " = default" if it has one."""
    if inspect.isclass(thing):
        if not inspect.isfunction(thing.__init__) or hasattr(thing, "__members__"):
            return None
    elif not (inspect.isfunction(inspect.unwrap(thing)) or inspect.ismethod(thing)):
        return None
    return [
        f"{each.name} {each.kind.name}" + f" = {each.default!r}" * (each.default is not each.empty)
        for each in inspect.signature(thing).parameters.values()
    ]
