import random

import pytest
from problems import written

from opfcert.pop import InputError, parse_problem
from opfcert.pop.algebra import terms_of

HEAD = "variables z w\nminimize re(z)\nsubject to\n"
PLAIN = "variables z w\nminimize re(z) - 2*abs2(w)\nsubject to\nabs2(z) >= 0.5\nabs2(z) <= 1\nw == z^2\n"


def content(problem):
    constraints = [(terms_of(c.polynomial), c.equality) for c in problem.constraints]
    return problem.variables, terms_of(problem.objective), constraints


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-1", 0.5),
        ("1 - 2 - 3", -4),
        ("12/3/2*5", 10),
        ("1.e1 + .5 + 25E-2", 10.75),
        ("im((1+2j)*(3-1J)/1j)", -5),
        ("abs2(3+4j) + re(conj(2j)*1j)", 27),
        ("0.1 + 0.2 - 0.3", 0),
    ],
)
def test_values(text, value):
    assert written("z", text, "re(z) >= 0").objective({}) == value


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", "  # a comment (\n\n\t"),
        (" ", "\u00a0"),
        ("variables z w", "\ufeffVariables: z, w"),
        ("variables z w", "variables z\nvariables w"),
        ("minimize ", "MINIMISE\n"),
        (" - 2", " -\n2"),
        (" - 2", "\n- 2"),
        (" - 2*", " \u2212 2\u00d7"),
        ("(w)", "(\nw\n)"),
        ("subject to\n", "Subject To: "),
        ("abs2(z) >= 0.5\nabs2(z) <= 1", "1/2 \u2264 abs2(z) <= 1"),
        ("== z^2\n", "= z**2"),
    ],
)
def test_other_ways_to_write_the_same(old, new):
    assert content(parse_problem(PLAIN.replace(old, new))) == content(parse_problem(PLAIN))


def test_constraints_are_optional():
    assert parse_problem("variables z\nminimize abs2(z)").constraints == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1.*expected 'variables'"),
        ("variables\nminimize 1", "line 2.*name of a variable"),
        ("variables z z", "line 1, column 13.*declared twice"),
        ("variables re", "line 1.*is a function"),
        ("variables z\n", "line 1.*expected 'minimize'"),
        ("variables z\nmaximize re(z)", "line 2.*negate"),
        ("variables z\n\nminimize z^2", r"line 3: the objective is not real-valued.*z\^2"),
        ("variables z\nminimize re(z)\nabs2(z) <= 1", "line 3.*expected 'subject to'"),
        ("variables zeta\nminimize re(zetta)", "line 2, column 13: unknown name 'zetta'; did you mean zeta"),
        (HEAD + "re(z) >= 0\nz*w <= 1", "line 5: the constraint is not real-valued"),
        (HEAD + "re(z) >= 1j", "line 4: the constraint is not real-valued"),
        (HEAD + "minimize re(w)", "line 4.*out of place"),
        (HEAD + "abs(z) <= 1", "line 4.*use abs2"),
        (HEAD + "re(j*z) <= 1", "line 4.*1j"),
        (HEAD + "__import__('os') <= 1", "line 4.*the functions are"),
        (HEAD + "re(z) < 1", "line 4, column 7.*<=.*found '<'"),
        (HEAD + "re(z)", "line 4.*found the end of line"),
        (HEAD + "re(2z) <= 1", "line 4, column 5: expected an operator"),
        (HEAD + "re(z) <= 0,5", "line 4.*found ','"),
        (HEAD + "re(z <= 1", r"to close the \( at line 4, column 3"),
        (HEAD + "re(z) <=", "line 4.*found the end of file"),
        (HEAD + "re(1/z) <= 1", "line 4, column 5: a divisor must be a number"),
        (HEAD + "re(z)/(1-1) <= 1", "line 4.*division by zero"),
        (HEAD + "re(2^z) <= 1", "line 4.*exponent must be a number"),
        (HEAD + "re(z^1.5) <= 1", "line 4.*whole number"),
        (HEAD + "re(z) <= 1e200", "line 4.*coefficient above the limit"),
        (HEAD + "re(z) <= 1e999999999999", "line 4.*limit of 2000 digits"),
        (HEAD + "re(z) <= 9^9^9^9", "line 4.*limit of 2000 digits"),
        (HEAD + "re(z^1000000000) <= 1", "line 4.*limit of 64"),
        (HEAD + "re(z) <= " + "(" * 5000, "line 4.*nested deeper"),
        (HEAD + "re(z) <= " + "-" * 5000, "line 4.*nested deeper"),
        ("variables a b c d e f g h k l\nminimize re((a+b+c+d+e+f+g+h+k+l)^60)", "line 2.*500,000 products"),
    ],
    ids=lambda value: value[-30:],
)
def test_errors_name_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_problem(text)


def test_many_large_expansions_pass_the_limit_of_a_file(monkeypatch):
    monkeypatch.setattr("opfcert.pop.expressions.MAX_WORK", 1000)
    with pytest.raises(InputError, match=r"line \d+.*limit of 1,000 terms"):
        parse_problem(HEAD + "abs2((z + w + 1)^4) <= 1\n" * 20)


def test_a_damaged_file_is_read_or_refused_but_never_crashes():
    chance, refused = random.Random(0), 0
    for _ in range(500):
        at = chance.randrange(len(PLAIN))
        try:
            parse_problem(
                PLAIN[:at] + chance.choice("()^*/-=<\n#.ej9 \u00b2\0") + PLAIN[at + chance.randrange(3) :]
            )
        except InputError:
            refused += 1
    assert 100 < refused < 500
