"""Paths, folders, standard input and PGLib names."""

import gzip
import io
import sys

import pytest
from case_texts import FOUR_BUS

from opfcert.casefile import expand, load_case, pglib_names
from opfcert.errors import InputError


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("argument", ["case14_ieee__api", "pglib_opf_case14_ieee__api.m"])
def test_a_pglib_name(argument):
    case = load_case(argument)
    assert (case.name, len(case.network.buses)) == ("pglib_opf_case14_ieee__api", 14)
    assert "v23.07" in case.source


def test_the_small_pglib_cases_load():
    names = pglib_names()
    assert len(names) == 198
    for name in names[:45]:
        assert f"case{len(load_case(name).network.buses)}_" in name


def test_a_file_comes_before_a_pglib_name(tmp_path):
    (tmp_path / "case14_ieee").write_text(FOUR_BUS)
    assert len(load_case("case14_ieee").network.buses) == 4


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("case118", "did you mean pglib_opf_case118_ieee?"),
        ("case118_iee", "did you mean pglib_opf_case118_ieee?"),
        ("no/where.m", "no/where.m: no such file"),
        (".", "cannot read the file"),
        ("a\0b", "not a valid file name"),
        (5, "not int"),
    ],
)
def test_what_is_not_a_case(argument, cause):
    with pytest.raises(InputError) as caught:
        load_case(argument)
    assert cause in str(caught.value)


def test_standard_input_may_be_compressed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(FOUR_BUS.encode()))))
    case = load_case("-")
    assert (case.name, len(case.network.buses)) == ("stdin", 4)


def test_a_folder_stands_for_its_cases(tmp_path):
    with pytest.raises(InputError, match="holds no case file"):
        expand(".")
    for name in ("b.M", "a.m.gz", "c.mat", "._a.m", "notes.txt"):
        (tmp_path / name).write_text(FOUR_BUS)
    assert [load_case(path).name for path in expand(".")] == ["a", "b", "c"]
