"""What `force_law` accepts and refuses. Nothing here is compiled."""

import math
import pickle

import numpy as np
import pytest
import sympy

import pedlib
from pedlib.laws.lookup import find_law

ONE = {"k": (1.0, 0, 5)}


def define(force, **declared):
    return pedlib.force_law(**declared or ONE)(force)


@pytest.mark.parametrize(
    ("force", "words"),
    [
        (lambda z, v, other, e, k: sympy.tanh(k) * z, "uses tanh"),
        (lambda z, v, other, e, k: sympy.log(k + z.norm()) * z, "uses log"),
        (lambda z, v, other, e, k: k * sympy.sign(z[0]) * z, "uses sign"),
        (lambda z, v, other, e, k: sympy.Function("exp")(k) * z, "uses exp"),
        (lambda z, v, other, e, k: k * z.norm(), "two components"),
        (lambda z, v, other, e, k: k * z * z.T, r"shape \(2, 2\)"),
        (lambda z, v, other, e, k: sympy.Matrix([k, k, k]), r"shape \(3, 1\)"),
        (lambda z, v, other, e, k: (k * z, k * z), "two components"),
        (lambda z, v, other, e, k: None, "result is None"),
        (lambda z, v, other, e, k: math.exp(k) * z, "not those of math"),
        (lambda z, v, other, e, k: z if k > 1 else -z, "Piecewise in place of `if`"),
        (lambda z, v, other, e, k: sympy.Piecewise((k, z[0] > 0)) * z, "leaves cases open"),
        (lambda z, v, other, e, k: k * sympy.Symbol("mass") * z, "symbol mass"),
        (lambda z, v, other, e, k: k * sympy.I * z, "no finite real"),
        (lambda z, v, other, e, k: k * z / 0, "no finite real"),
        (lambda z, v, other, e, k: z, "does not depend on k"),
        (lambda z, v, other, e, k, reach: k * z, "Declare every argument"),
        (lambda z, e, v, other, k: k * e, "in that order"),
        (lambda z, v, other, e, k: sympy.Piecewise((0, v.norm() == 0), (k, True)) * z, "sympy.Eq"),
        (lambda z, v, other, e, k: sympy.Piecewise((k * z, z[0] > 0), (0, True)), "vectors inside"),
        (lambda z, v, other, e, k: k * z.cross(v), r"line \d+ \(ShapeError.*Correct the function"),
        (lambda z, k: k * z, r"asks for \(z, v, other, e, k\)"),
    ],
)
def test_a_law_that_cannot_be_compiled_is_refused_by_name(force, words):
    with pytest.raises(pedlib.InputError, match=words):
        define(force)


@pytest.mark.parametrize(
    "declared", [{"k": 2}, {"k": (9, 0, 5)}, {"k": (1, 1, 1)}, {"k": (1, 0, np.inf)}, {"replace": (1, 0, 5)}]
)
def test_a_bad_declaration_is_refused(declared):
    with pytest.raises(pedlib.InputError, match=next(iter(declared))):
        pedlib.force_law(**declared)


def test_the_decorator_needs_its_brackets():
    with pytest.raises(pedlib.InputError, match="brackets"):
        pedlib.force_law(lambda z, v, other, e: z)


def test_the_formula_computes_what_was_written():
    def force(z, v, other, e, k):
        near = (z.norm() <= 1) & ~(z.dot(e) > 0) | sympy.Eq(v[0], 0)
        turned = sympy.Matrix([sympy.atan2(z[1], 1 + v[0] ** 2), sympy.Max(z[0], v[1], 0.1)])
        return sympy.Piecewise((k * turned, near), ((z / (k + z.norm())).normalized() * sympy.pi / 3, True))

    z, v, other, e = np.random.default_rng(0).normal(size=(4, 300, 2))
    v[:20, 0], z[20:30] = 0, (-1, 0)
    length = np.linalg.norm(z, axis=1)
    near = (length <= 1) & ((z * e).sum(axis=1) <= 0) | (v[:, 0] == 0)
    turned = [np.arctan2(z[:, 1], 1 + v[:, 0] ** 2), np.maximum(np.maximum(z[:, 0], v[:, 1]), 0.1)]
    expected = np.where(near, 2 * np.array(turned), z.T / length * np.pi / 3).T
    np.testing.assert_allclose(define(force)(k=2).acceleration(z, v, other, e), expected, rtol=1e-14)


def test_parameters_have_names_ranges_and_can_travel():
    parameters = pedlib.laws.social_force(strength=3, tau=2)
    assert (parameters.strength, parameters.replace(reach=1).reach, parameters.tau) == (3, 1, 2)
    assert pickle.loads(pickle.dumps(parameters)) == parameters != parameters.replace(tau=1)
    with pytest.raises(pedlib.InputError, match="no parameter 'R'"):
        parameters.replace(R=1)
    with pytest.raises(pedlib.InputError, match="reach must be between"):
        parameters.replace(reach=0)
    with pytest.raises(pedlib.InputError, match=r"law\(tau=1\)"):
        pedlib.simulate(pedlib.random_crowd(pedlib.Corridor()), pedlib.laws.social_force, 1)


def test_the_strengths_are_found():
    assert pedlib.laws.turarov_totzeck.strengths == ("A", "R")
    assert pedlib.laws.social_force.strengths == ("strength",)
    assert pedlib.laws.anticipating.strengths == ("avoid", "follow")  # its bodies are fixed
    assert define(lambda z, v, other, e, k: k * z, k=(1, -5, 5)).strengths == ()
    fading = define(lambda z, v, other, e, B, A: A * sympy.exp(-z.norm() / B) * z, B=(0.4, 0, 1), A=(2, 0, 9))
    assert fading.strengths == ("A",)
    assert pedlib.laws.anticipating.idle_without(["avoid"]) == {"ahead", "miss", "side"}


def test_the_angle_to_no_direction_is_zero():
    law = define(lambda z, v, other, e, k: k * sympy.atan2(z[0] * e[1], -z.dot(e)) * z)
    assert not law().acceleration([1, 1], [0, 0], [0, 0], [0, 0]).any()


LAW = """
import pedlib
from pedlib.laws import anticipating

@pedlib.force_law(k=(1, 0, 5))
def mine(z, v, other, e, k):
    return k * z
"""


def test_a_law_is_found_by_name_or_in_a_file(tmp_path):
    assert find_law("paper") is pedlib.Parameters().law
    assert find_law("social-force") is pedlib.laws.social_force
    (tmp_path / "law.py").write_text(LAW)
    assert find_law(tmp_path / "law.py").name == "mine"
    (tmp_path / "beside.py").write_text("from law import mine")
    assert find_law(tmp_path / "beside.py").name == "mine"
    with pytest.raises(pedlib.InputError, match="must be paper, social-force, anticipating"):
        find_law("helbing")
    with pytest.raises(pedlib.InputError, match="no file"):
        find_law(tmp_path / "other.py")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = 1", "no law"),
        (LAW + LAW.replace("mine", "yours"), "the laws mine, yours"),
        ("import sympy\n1 / 0", "line 2: ZeroDivisionError"),
        ("def broken(:", "SyntaxError"),
        (LAW.replace("k * z", "k"), "line 5: The law mine must return a vector"),
    ],
)
def test_a_file_without_one_good_law_is_refused(tmp_path, text, words):
    (tmp_path / "law.py").write_text(text)
    with pytest.raises(pedlib.InputError, match=words):
        find_law(tmp_path / "law.py")
