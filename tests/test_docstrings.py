"""Every public callable documents its parameters and its result, and has an example."""

import inspect
import re
from typing import NamedTuple

import pytest
from support import surface


def public_callables():
    for name, value in surface.objects():
        if inspect.isclass(value) and issubclass(value, Exception):
            continue
        if callable(value):
            yield name, value
        if inspect.isclass(value) and "__call__" in dir(value):
            yield f"{name}.__call__", value.__call__


CALLABLES = dict(public_callables())


def sections(value):
    """The text under each numpydoc heading."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(value) or "", flags=re.M)
    return {title: text.strip("\n") for title, text in zip(parts[::2], parts[1::2], strict=True)}


def listed_names(section):
    """The names in unindented lines such as `a, b : int` and `*others : str`."""
    entries = re.findall(r"^(\S.*?)(?: :.*)?$", section, re.M)
    return [name.strip() for entry in entries for name in entry.split(",")]


def parameter_names(value):
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    parameters = inspect.signature(value).parameters.values()
    return [stars.get(p.kind, "") + p.name for p in parameters if p.name != "self"]


def mismatches(title, found, expected):
    listed = listed_names(found.get(title, ""))
    yield from (f"{title} lacks {name}" for name in expected if name not in listed)
    yield from (f"{title} has the unknown {name}" for name in listed if name not in expected)


def problems(value, *, may_skip=False):
    found, is_class = sections(value), inspect.isclass(value)
    if not (is_class and surface.is_only_returned(value)):
        yield from mismatches("Parameters", found, parameter_names(value))
    elif surface.is_record(value):
        yield from mismatches("Attributes", found, parameter_names(value))
    returns = not is_class and inspect.signature(value).return_annotation not in (None, "None")
    if returns and not found.get("Returns"):
        yield "no Returns"
    examples = re.findall(r"^ *>>> .*", found.get("Examples", ""), re.M)
    if not any(may_skip or "+SKIP" not in line for line in examples):
        yield "no Examples"


@pytest.mark.parametrize("name", CALLABLES)
def test_the_docstring_is_complete(name):
    assert list(problems(CALLABLES[name], may_skip=name.startswith("sh.distributed."))) == []


COMPLETE = """Add numbers.

Parameters
----------
a, b : int
    The first two.
*others : int
    The rest.
scale : int, default 1
    A factor.

Returns
-------
int

Examples
--------
>>> add(1, 2)
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", []),
        ("a, b :", "a :", ["Parameters lacks b"]),
        ("*others : int\n", "", ["Parameters lacks *others"]),
        ("scale :", "    scale :", ["Parameters lacks scale"]),
        ("a, b :", "a, b, c :", ["Parameters has the unknown c"]),
        ("Returns", "Notes", ["no Returns"]),
        (">>> ", "", ["no Examples"]),
        ("add(1, 2)", "add(1, 2)  # doctest: +SKIP", ["no Examples"]),
    ],
)
def test_the_checker_finds_each_omission(old, new, expected):
    def add(a, b, *others, scale=1) -> int: ...

    add.__doc__ = COMPLETE.replace(old, new)
    assert list(problems(add)) == expected


def test_a_record_that_is_only_returned_lists_its_fields_as_attributes(monkeypatch):
    class Pair(NamedTuple):
        first: int
        second: int

    Pair.__doc__ = "A pair.\n\nAttributes\n----------\nfirst : int\n\nExamples\n--------\n>>> 1"
    monkeypatch.setattr(surface, "RETURNED", [Pair])
    assert list(problems(Pair)) == ["Attributes lacks second"]
