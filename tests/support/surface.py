"""The public names, signatures and flags, one to a line."""

import dataclasses
import inspect

import shapehash as sh
from shapehash._core.inputs import Report
from shapehash._io.dataset import Dataset
from shapehash._io.source import Skipped
from shapehash.cli import main
from shapehash.points._checking import Errors
from shapehash.points._summary import Count
from shapehash.polygons._summary import Estimate

# No module exports these, but public functions return them.
RETURNED = [Count, Dataset, Errors, Estimate, Report, Skipped]


def lines():
    yield from _members("sh", sh)
    yield from _members("sh.distributed", sh.distributed)
    for returned in RETURNED:
        yield from _described(returned.__name__, returned, constructed=False)
    for name, command in main.commands.items():
        for parameter in command.params:
            choices = "|".join(getattr(parameter.type, "choices", []))
            is_option = parameter.opts[0].startswith("-")
            spelling = " ".join(parameter.opts) if is_option else parameter.human_readable_name
            yield f"shapehash {name} {spelling} {choices}".strip()


def _members(prefix, module):
    for name in module.__all__:
        yield from _described(f"{prefix}.{name}", getattr(module, name))


def _described(name, value, constructed=True):
    if inspect.ismodule(value):
        yield from _members(name, value)
    elif not inspect.isclass(value):
        yield name + _signature(value)
    elif issubclass(value, Exception):
        yield name
    else:
        is_record = dataclasses.is_dataclass(value) or issubclass(value, tuple)
        made_by_users = constructed and not name.endswith(("Matches", "Summary"))
        yield name + (_signature(value) if is_record or made_by_users else "")
        for member_name, member in [] if issubclass(value, tuple) else inspect.getmembers(value):
            if member_name[0] != "_" and (callable(member) or isinstance(member, property)):
                yield f"{name}.{member_name}{_signature(member) if callable(member) else ''}"


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))
