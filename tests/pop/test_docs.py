"""The manual's code runs, and prints what the manual says."""

import doctest
import re
from pathlib import Path

import pytest
from commands import invoke

from opfcert.pop import parse_problem, solve

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "polynomial-problems.md"


def fenced(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


def test_the_python_examples():
    examples = doctest.DocTestParser().get_doctest("\n".join(fenced("python")), {}, PAGE.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_the_problem_file():
    result = solve(parse_problem(*fenced("text")))
    assert result.guaranteed and result.gap_percent < 1e-3


@pytest.mark.parametrize("line", "".join(fenced("sh")).splitlines())
def test_the_commands(line, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert invoke(*line.split()[1:]).exit_code == 0
