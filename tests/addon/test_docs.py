"""The manual's code runs, its links lead somewhere, and it names every control."""

import re

import bpy
import pytest

from tools import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def code(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(code, PAGES)), ids=lambda page: page.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "\n".join(code(page))
    assert "assert" in source
    exec(source, {})


def test_links_and_pictures_exist():
    for page in PAGES:
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page.name, link)


def test_every_setting_and_operator_is_described(ground):
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    settings = set(ground.mfg.bl_rna.properties.keys()) - {"rna_type", "name"}
    operators = {f"mfg.{name}" for name in dir(bpy.ops.mfg)} - {"mfg.add_preset"}
    assert [name for name in settings | operators if f"{name}`" not in manual] == []
