"""Every call that was ever released still binds.

public_surface.txt only grows: a signature that gains an option gets a second line.
"""

import ast

import pytest
from support import surface
from support.running import ROOT

PINNED = (ROOT / "tests/public_surface.txt").read_text("utf-8").splitlines()
CURRENT = list(surface.lines())


def parameters(line):
    """The names that may be given by position, and every name with its default or None."""
    source = line[line.index("(") :].replace("<factory>", "...")
    given = ast.parse(f"def f{source}: pass").body[0].args
    positional = [p.arg for p in given.args] + ["*"] * bool(given.vararg)
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = [p.arg for p in given.args + given.kwonlyargs]
    return positional, {n: d and ast.unparse(d) for n, d in zip(names, defaults, strict=True)}


def binds(old, new):
    """Does every use of the old line work with the new one, and mean the same?"""
    if old.startswith("shapehash "):
        old_words, new_words = (line.replace("|", " ").split() for line in (old, new))
        return old_words[:2] == new_words[:2] and set(old_words) <= set(new_words)
    if old.partition("(")[:2] != new.partition("(")[:2] or "(" not in old:
        return old == new
    (old_order, before), (new_order, now) = parameters(old), parameters(new)
    return (
        new_order[: len(old_order)] == old_order
        and all(name in now and default in (None, now[name]) for name, default in before.items())
        and all(now[name] is not None for name in now.keys() - before.keys())
    )


def test_every_released_call_still_binds():
    assert [old for old in PINNED if not any(binds(old, new) for new in CURRENT)] == []


def test_nothing_becomes_public_by_accident():
    assert [line for line in CURRENT if line not in PINNED] == []


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("f(a, *, k=1)", "f(a, *, k=1, where=None)", True),
        ("f(a, *, k=1)", "f(a, *, k=1, where)", False),
        ("f(a, *, k=1)", "f(a, *, k=2)", False),
        ("f(a, *, k=1)", "f(a)", False),
        ("f(a, b=None)", "f(a, *, b=None)", False),
        ("f(a, b)", "f(b, a)", False),
        ("f(*others)", "f()", False),
        ("f()", "g()", False),
        ("shapehash match --metric dq|frechet", "shapehash match --metric dq|frechet|dtw", True),
        ("shapehash match --metric dq|frechet", "shapehash match --metric dq", False),
        ("shapehash match -t --threshold", "shapehash match --threshold", False),
        ("shapehash match --within", "shapehash dedupe --within", False),
    ],
)
def test_options_may_be_added_and_none_lost(old, new, expected):
    assert binds(old, new) == expected
