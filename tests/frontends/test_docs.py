"""What the README and the docs show being printed is what is printed."""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import kmedian
from kmedian._extras import REQUIREMENTS

TOP = Path(__file__).parents[2]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.fixture(autouse=True)
def _with_the_examples(folder):
    shutil.copytree(TOP / "examples", folder / "examples")


@pages_with("console")
def test_commands_print_what_is_shown(page, cli):
    for command in "".join(blocks(page, "console")).split("$ kmedian ")[1:]:
        line, _, shown = command.partition("\n")
        assert cli("", *shlex.split(line))[:2] == (0, shown)


@pages_with("pycon")
def test_sessions_print_what_is_shown(page):
    pytest.importorskip("sklearn" if page.name == "scikit-learn.md" else "pandas")
    test = doctest.DocTestParser().get_doctest(
        "".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner().run(test).failed == 0


def test_the_readmes_first_example_prints_what_its_comment_says():
    code = blocks(PAGES[0], "python")[0]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    assert printed.getvalue().splitlines() == re.findall(r"(?m)^print\(.*\)  # (.*)", code) != []


def test_messages_name_the_packages_that_each_extra_has():
    project = tomllib.loads((TOP / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for extra, packages in REQUIREMENTS.items():
        assert [*packages] == project["optional-dependencies"][extra]


def test_nothing_asks_pip_for_kmedian_by_name_since_it_is_on_no_index():
    for file in [*PAGES, *Path(kmedian.__file__).parent.rglob("*.py")]:
        text = file.read_text(encoding="utf-8")
        assert not re.search(r"""pip install (-\S+ )*["']?kmedian(?!-|\S* @)""", text), file


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
