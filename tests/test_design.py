import argparse
import ast

import pytest
from support import ROOT

import missinglabels
from missinglabels.cli import build_parser

LAYERS = [
    {"checks", "outputs"},
    {"model"},
    {"theory", "fitting"},
    {"classifier"},
    {"studies"},
    {"data"},
    {"display"},
    {"commands"},
    {"cli", "notebooks"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
SOURCE = ROOT / "src" / "missinglabels"


def test_imports_point_only_to_earlier_layers():
    for path in SOURCE.rglob("[!_]*.py"):
        own = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("missinglabels."):
                other = node.module.split(".")[1]
                assert other == own or DEPTH[other] < DEPTH[own], f"{path} imports {other}"


@pytest.mark.parametrize("name", missinglabels.__all__)
def test_every_public_name_imports_is_typed_and_is_in_the_manual(name):
    assert getattr(missinglabels, name).__doc__
    assert f"{name} as {name}" in (SOURCE / "__init__.pyi").read_text(encoding="utf-8")
    assert f"missinglabels.{name}\n" in (ROOT / "book/reference/interface.md").read_text(
        encoding="utf-8"
    )


def test_every_option_is_in_the_manual():
    manual = (ROOT / "book/reference/command-line.md").read_text(encoding="utf-8")
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    options = {o for c in commands.choices.values() for a in c._actions for o in a.option_strings}
    assert [option for option in options - {"-h"} if f"`{option}" not in manual] == []
