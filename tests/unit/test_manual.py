"""Runs the manual's examples, and holds what it quotes to what they print.

docs/contributing/code-map.md says what happens to each kind of block.
"""

from __future__ import annotations

import doctest
import re
import shlex
import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

import gsbridge as gb
from gsbridge._cli import main
from gsbridge._schema import RECORD_GROUPS, SCHEMAS

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
WALKTHROUGHS = ("README.md", "docs/tutorial.md")
FROM_R = "docs/coming-from-r.md"
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NEEDS_R = re.compile(r'engine="r"|--cross-check|--engine r\b|require_r=True')
NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?")
FUNCTIONS = [name for name in gb.__all__ if callable(getattr(gb, name))]


@dataclass(frozen=True)
class Block:
    language: str
    code: str
    line: int


def read(page: str) -> str:
    return (ROOT / page).read_text("utf-8")


def blocks_of(page: str) -> list[Block]:
    text = read(page)
    return [Block(m[1], m[2], text.count("\n", 0, m.start()) + 1) for m in FENCE.finditer(text)]


def pages_with(language: str) -> list[str]:
    return [page for page in PAGES if any(b.language == language for b in blocks_of(page))]


@pytest.fixture
def workspace(tmp_path, monkeypatch, data_dir):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(data_dir, tmp_path / "validation" / "data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def has_r(request) -> bool:
    try:
        request.getfixturevalue("live_r")
    except pytest.skip.Exception:
        return False
    return True


def commands_in(script: str) -> list[list[str]]:
    lines = script.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("gsbridge ")]


def save_plan(code: str) -> None:
    if named := re.match(r"# (\S+\.toml)\n", code):
        Path(named[1]).write_text(code, "utf-8")
    elif edit := re.match(r"# in (\S+\.toml)\n((\[\w+\])\n.*)", code, re.DOTALL):
        path, table, heading = Path(edit[1]), edit[2], re.escape(edit[3])
        text, count = re.subn(rf"{heading}.*\n(.+\n)*", table, path.read_text("utf-8"))
        assert count == 1
        path.write_text(text, "utf-8")


def run(block: Block, page: str, namespace: dict, has_r: bool) -> bool:
    """Whether the block was run as an example, whose output may be shown next."""
    if block.language == "toml":
        save_plan(block.code)
    elif block.language == "python" and (has_r or not NEEDS_R.search(block.code)):
        # Blank lines in front make a traceback give the page's own line numbers.
        exec(compile("\n" * block.line + block.code, ROOT / page, "exec"), namespace)
        return True
    elif block.language == "sh" and page in WALKTHROUGHS:
        for command in commands_in(block.code):
            assert main([word for word in command if has_r or word != "--cross-check"]) == 0
        return True
    return False


def assert_shown(expected: str, printed: str) -> None:
    """Each line must come in order and whole, but for spacing; "..." stands for anything."""
    lines = iter(" ".join(line.split()) for line in printed.splitlines())
    for line in filter(str.strip, expected.splitlines()):
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        if pattern != ".*":
            assert any(re.fullmatch(pattern, got) for got in lines), f"{line!r} in:\n{printed}"


def assert_prose_numbers_are_shown(page: str) -> None:
    """A number in the text must be a rounding of one in the blocks, which are themselves run."""
    shown = [float(number) for block in blocks_of(page) for number in NUMBER.findall(block.code)]
    # Measured figures, a citation's year and made-up dates do not come from the examples.
    skipped = r"## Accuracy and speed.*?(?=\n## )|<img.*?>|`.*?`|Gastroenterology\s\d+|\n#+ \d"
    for quoted in NUMBER.findall(re.sub(skipped, "", FENCE.sub("", read(page)), flags=re.DOTALL)):
        decimals = len(quoted.partition(".")[2])
        assert quoted in {f"{number:.{decimals}f}" for number in shown}, f"{page} quotes {quoted}"


@pytest.mark.parametrize("page", pages_with("python"))
def test_page_runs_and_prints_what_it_shows(page, workspace, has_r, capsys, request):
    namespace = {"__name__": "manual"}
    ran = False
    for block in blocks_of(page):
        printed = capsys.readouterr().out
        if block.language == "text" and ran:
            assert_shown(block.code if has_r else re.sub("Live R .*", "", block.code), printed)
        ran = run(block, page, namespace, has_r)
    if any(NEEDS_R.search(b.code) for b in blocks_of(page) if b.language == "python"):
        request.getfixturevalue("live_r")  # reports the blocks left out as a skip


@pytest.mark.parametrize("page", WALKTHROUGHS)
def test_numbers_in_the_prose_come_from_the_examples(page):
    assert_prose_numbers_are_shown(page)


def test_a_wrong_or_misplaced_line_of_output_is_caught():
    assert_shown("z  2.1\n...\nall ... agree", "head\nz 2.1\nall 9 agree")
    for wrong in ("z 2", "z 2.2", "all 9 agree\nz 2.1"):
        with pytest.raises(AssertionError):
            assert_shown(wrong, "head\nz 2.1\nall 9 agree")


@pytest.mark.parametrize("package", ["survival", "gsDesign", "rpact", "ldbounds"])
def test_r_calls_print_what_ours_do(package, workspace, rscript):
    blocks = blocks_of(FROM_R)
    places = [i for i, block in enumerate(blocks) if block.code.startswith(f"library({package})")]
    assert places
    if not rscript("-e", f'cat(system.file(package = "{package}"))'):
        pytest.skip(f"the R package {package} is not installed")
    Path("page.R").write_text("".join(blocks[i].code for i in places), "utf-8")
    outputs = [next(b.code for b in blocks[i:] if b.language == "text") for i in places]
    assert_shown("".join(outputs), rscript("page.R"))


@pytest.mark.parametrize("page", pages_with("toml"))
def test_toml_parses_and_whole_plans_open(page, tmp_path):
    for block in blocks_of(page):
        if block.language == "toml" and {"format", "efficacy"} & set(tomllib.loads(block.code)):
            (tmp_path / "plan.toml").write_text(block.code, "utf-8")
            assert gb.read_plan(tmp_path / "plan.toml").to_dict()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstring_examples(name, workspace):
    function = getattr(gb, name)
    runner = doctest.DocTestRunner()
    examples = [test for test in doctest.DocTestFinder().find(function) if test.examples]
    assert examples
    assert sum(runner.run(test).failed for test in examples) == 0


def example_commands() -> list[list[str]]:
    headers = (re.sub(r"(?m)^# +", "", p.read_text("utf-8")) for p in ROOT.glob("examples/*.toml"))
    return sorted(command for header in headers for command in commands_in(header))


@pytest.mark.parametrize("command", example_commands(), ids=lambda words: " ".join(words[:2]))
def test_example_commands_agree_with_r(command, workspace, has_r, capsys, request):
    if not has_r:
        assert main([word for word in command if word != "--cross-check"]) == 0
        request.getfixturevalue("live_r")
    assert main([*command, "--cross-check"]) == 0
    assert "Live R agrees" in capsys.readouterr().out


def test_every_example_plan_gives_its_commands():
    plans = {f"examples/{path.name}" for path in ROOT.glob("examples/*.toml")}
    assert {command[1] for command in example_commands()} == plans


def test_api_page_has_every_public_name():
    public = [*FUNCTIONS]
    for module in ("results", "errors"):
        public += [f"{module}.{name}" for name in getattr(gb, module).__all__]
    assert set(public) <= set(re.findall(r"^::: gsbridge\.(\S+)", read("docs/api.md"), re.M))


def test_api_page_has_every_column():
    only_drawn = ("risk_table", "enrolment", "weights", "windows", "course", "spending_curve")
    fields = (name.rpartition(".") for schema in SCHEMAS.values() for name in schema)
    columns = {column for table, _, column in fields if table not in (*RECORD_GROUPS, *only_drawn)}
    assert columns <= set(re.findall(r"`(\w+)`", read("docs/api.md")))


def test_readme_links_every_page():
    targets = set(re.findall(r'(?:\]\(|src=")([^)#"]+)', read("README.md")))
    assert set(PAGES) - targets == {"README.md", "docs/index.md"}
    assert [t for t in targets if "://" not in t and not (ROOT / t).exists()] == []


def test_code_map_names_real_files():
    paths = re.findall(r"`([\w./]+(?:/|\.py|\.R))`", read("docs/contributing/code-map.md"))
    folders = (ROOT, ROOT / "gsbridge", ROOT / "r_reference")
    assert [path for path in paths if not any((top / path).exists() for top in folders)] == []
