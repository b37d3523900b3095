"""Every public name, member and argument of the release 12a51a6 is still there."""

import json
import runpy
from functools import cache
from pathlib import Path

import pytest

RELEASE = Path(__file__).parent / "stored/12a51a6"
RELEASED = json.loads((RELEASE / "signatures.json").read_text())
READER = runpy.run_path(str(RELEASE / "signatures.py"))
today = cache(READER["signatures"])


def test_every_name_and_member_is_there():
    assert [name for name in RELEASED if name not in today()] == []


def test_every_call_still_works():
    faults = {
        name: found
        for name, released in RELEASED.items()
        if released is not None and (found := changes(released, today().get(name)))
    }
    assert faults == {}


def changes(released, now):
    """Why a call that fits the released arguments may fail, or mean something else."""
    if now is None:
        return ["it is no function or class"]
    released, now = parsed(released), parsed(now)
    found = []
    for name, (place, kind, default) in released.items():
        if kind.startswith("VAR"):
            found += [f"*{name} is gone"] * all(kind != other for _, other, _ in now.values())
        elif name not in now:
            found += [f"{name} is gone"] * (not name.startswith("_"))
        else:
            new_place, new_kind, new_default = now[name]
            moved = kind.startswith("POSITIONAL") and place != new_place
            if moved or new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                found.append(f"{name} has moved")
            if default and default != new_default:
                found.append(f"{name} has another default")
    for name, (_, kind, default) in now.items():
        if not (name in released or default or kind.startswith("VAR") or name.startswith("_")):
            found.append(f"{name} is new and has no default")
    return found


def parsed(arguments):
    found = {}
    for place, argument in enumerate(arguments):
        head, _, default = argument.partition(" = ")
        name, kind = head.split()
        found[name] = place, kind, default
    return found


MODEL, METHOD = "model POSITIONAL_OR_KEYWORD", "method POSITIONAL_OR_KEYWORD = None"


@pytest.mark.parametrize(
    ("now", "found"),
    [
        ([MODEL, METHOD, "form KEYWORD_ONLY = None"], []),
        ([MODEL], ["method is gone"]),
        ([MODEL, "form POSITIONAL_OR_KEYWORD = None", METHOD], ["method has moved"]),
        ([MODEL, "method KEYWORD_ONLY = None"], ["method has moved"]),
        ([MODEL, "method POSITIONAL_OR_KEYWORD = 'hmf'"], ["method has another default"]),
        ([MODEL, METHOD, "form KEYWORD_ONLY"], ["form is new and has no default"]),
    ],
)
def test_the_comparison_notices_a_break(now, found):
    assert changes([MODEL, METHOD], now) == found
