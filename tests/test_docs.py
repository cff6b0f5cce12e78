"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import recipes

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
EXAMPLES = {path: re.findall(r"```python\n(.*?)```", text, re.S) for path, text in PAGES.items()}


@pytest.mark.parametrize("page", sorted(filter(EXAMPLES.get, PAGES)), ids=lambda path: path.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(recipes.STAND_INS)
    for example in EXAMPLES[page]:
        exec(compile(example, page.name, "exec"), names)
    assert "pn" in names


def test_links_resolve_and_the_readme_lists_every_page():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            linked = (page.parent / target).resolve() if target else page
            assert linked.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[linked].lower(), re.M)
                assert anchor in [heading.replace(" ", "-") for heading in headings], (page, anchor)
        assert page.name == "README.md" or f"docs/{page.name}" in PAGES[ROOT / "README.md"]
