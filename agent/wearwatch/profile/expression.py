"""The expression language: names, numbers, arithmetic, comparisons, `and`, `or`, `not`, and a few functions.

Python's parser reads the text, but nothing is executed: the tree is turned into calls of the functions below. They
take floats or numpy arrays alike. NaN is "unknown", true is 1 and false is 0. Most callers ask only where a condition
is true, or where it is false, and those two questions are compiled apart, into far fewer operations on booleans.
"""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from wearwatch.blocks import Bools, Floats

MAX_CHARACTERS = 2000
MAX_DEPTH = 50

Lookup = Callable[[str], Any]
Compiled = Callable[[Lookup], Any]
Binary = Callable[[Any, Any], Any]


def _nan_safe(function: Binary) -> Binary:
    """Return `function` made to give NaN, and no warning, where an operand or the result is not finite."""

    def call(a: Any, b: Any) -> Any:
        with np.errstate(all="ignore"):
            result = function(a, b)
            return result + 0 * result + 0 * a + 0 * b  # infinity is unknown, and so is unknown ** 0

    return call


def _comparison(compare: Binary) -> Binary:
    return lambda a, b: compare(a, b) + 0.0 * a + 0.0 * b  # the zeros carry an unknown operand into the result


def _not(a: Any) -> Any:
    return (a == 0) + 0.0 * a


def _and(a: Any, b: Any) -> Any:
    """Return `a and b`, which is false if either side is false, even where the other is unknown."""
    return np.where((a == 0) | (b == 0), 0.0, 1.0 + 0.0 * a + 0.0 * b)


def _or(a: Any, b: Any) -> Any:
    return _not(_and(_not(a), _not(b)))


def _differs(a: Any, b: Any) -> Any:
    return (a < b) | (a > b)


def _finite(a: Any) -> Any:
    """Return `a`, with infinity made unknown."""
    return a + 0.0 * a


_BINARY: dict[type, Binary] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: _nan_safe(np.divide),
    ast.Mod: _nan_safe(np.mod),
    ast.Pow: _nan_safe(np.power),
    ast.Lt: _comparison(operator.lt),
    ast.LtE: _comparison(operator.le),
    ast.Gt: _comparison(operator.gt),
    ast.GtE: _comparison(operator.ge),
    ast.Eq: _comparison(operator.eq),
    ast.NotEq: _comparison(operator.ne),
    ast.And: _and,
    ast.Or: _or,
}
_UNARY: dict[type, Callable[[Any], Any]] = {ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Not: _not}
_EXTREMES: dict[str, Binary] = {"min": np.minimum, "max": np.maximum, "lowest": np.fmin, "highest": np.fmax}

# For each comparison, where it is known to be true and where to be false. NaN passes neither.
_TESTS: dict[type, dict[bool, Binary]] = {
    ast.Lt: {True: operator.lt, False: operator.ge},
    ast.LtE: {True: operator.le, False: operator.gt},
    ast.Gt: {True: operator.gt, False: operator.le},
    ast.GtE: {True: operator.ge, False: operator.lt},
    ast.Eq: {True: operator.eq, False: _differs},
    ast.NotEq: {True: _differs, False: operator.eq},
}


class Timer(NamedTuple):
    """One use of `seconds_while`. Whoever keeps the time supplies its value, as a signal called `name`."""

    name: str
    condition: "Expression"
    break_seconds: float


class Expression:
    """A compiled expression. `names` lists the names in it.

    Raises ValueError, worded for the user, if the text is not in the language.
    """

    allows_timers = False

    def __init__(self, text: str) -> None:
        if len(text) > MAX_CHARACTERS:
            raise ValueError(f"an expression may have at most {MAX_CHARACTERS} characters")
        self.text = " ".join(text.split())
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f"cannot read '{self.text[:80]}'; write it like 'engine_speed > 400 and x == 1'") from None
        self.names: list[str] = []
        self.timers: list[Timer] = []
        self._compiled = self._compile(tree, MAX_DEPTH)
        self._tree = tree

    def threshold(self, name: str) -> float | None:
        """Return the number if the expression is just `name > number` or `name >= number`, and otherwise None."""
        match self._tree:
            case ast.Compare(left, [ast.Gt() | ast.GtE()], [ast.Constant(value=int() | float() as number)]):
                if _dotted_name(left) == name:
                    return float(number)
        return None

    def missing(self, found: Collection[str]) -> list[str]:
        """Return the names that it still needs, given those that are found.

        `lowest`, `highest` and `or` need only one of their operands.
        """
        return list(dict.fromkeys(_missing(self._tree, found)))

    def over(self, signals: Mapping[str, Floats], count: int) -> Floats:
        """Return the value at each of `count` moments, NaN where it is unknown."""
        with np.errstate(all="ignore"):
            result: Floats = _finite(self._compiled(signals.__getitem__)) + np.zeros(count)
        return result

    def is_true(self, signals: Mapping[str, Floats], count: int) -> Bools:
        """Return at which of `count` moments it is known to be true."""
        return _test_over(self._true_test, signals, count)

    def is_false(self, signals: Mapping[str, Floats], count: int) -> Bools:
        """Return at which of `count` moments it is known to be false."""
        return _test_over(self._false_test, signals, count)

    def has_its_signals(self, signals: Mapping[str, Floats], count: int) -> Bools:
        """Return at which of `count` moments nothing is `missing`."""
        return _test_over(self._presence_test, signals, count)

    def holds(self, lookup: Callable[[str], float]) -> bool | None:
        """Return whether the expression is true of single values, or None if that is unknown."""
        value = self._compiled(lookup)
        return bool(value) if math.isfinite(value) else None

    @cached_property
    def _true_test(self) -> Compiled:
        return self._compile_test(self._tree, True)

    @cached_property
    def _false_test(self) -> Compiled:
        return self._compile_test(self._tree, False)

    @cached_property
    def _presence_test(self) -> Compiled:
        return _compile_presence(self._tree)

    def _compile_test(self, node: ast.expr, wanted: bool) -> Compiled:
        """Return a function that tells where a node, which is known to be in the language, is true or false."""
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                return self._compile_test(operand, not wanted)
            case ast.BoolOp(op, values):
                needs_all = isinstance(op, ast.And) == wanted
                tests = [self._compile_test(value, wanted) for value in values]
                return _fold(operator.and_ if needs_all else operator.or_, tests)
            case ast.Compare(left, ops, rest):
                sides = [self._compile_finite(side) for side in (left, *rest)]
                tests = [_fold(_TESTS[type(op)][wanted], sides[k : k + 2]) for k, op in enumerate(ops)]
                return _fold(operator.and_ if wanted else operator.or_, tests)
        return _fold(_TESTS[ast.NotEq][wanted], [self._compile_finite(node), lambda _: 0.0])

    def _compile_finite(self, node: ast.expr) -> Compiled:
        compiled = self._compile(node, MAX_DEPTH)
        if isinstance(node, ast.Name | ast.Constant):  # these cannot overflow
            return compiled
        return _apply(_finite, compiled)

    def _compile(self, node: ast.expr, depth_left: int) -> Compiled:
        if not depth_left:
            raise ValueError(f"an expression may be nested at most {MAX_DEPTH} deep")

        def inner(child: ast.expr) -> Compiled:
            return self._compile(child, depth_left - 1)

        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                number = float(value)
                return lambda _: number
            case ast.Name() | ast.Attribute() if name := _dotted_name(node):
                if name not in self.names:
                    self.names.append(name)
                return lambda lookup: lookup(name)
            case ast.UnaryOp(op, operand) if type(op) in _UNARY:
                return _apply(_UNARY[type(op)], inner(operand))
            case ast.BinOp(left, op, right) if type(op) in _BINARY:
                return _fold(_BINARY[type(op)], [inner(left), inner(right)])
            case ast.BoolOp(op, values):
                return _fold(_BINARY[type(op)], [inner(value) for value in values])
            case ast.Compare(left, ops, rest) if all(type(op) in _BINARY for op in ops):
                sides = [inner(side) for side in (left, *rest)]
                return _fold(_and, [_fold(_BINARY[type(op)], sides[k : k + 2]) for k, op in enumerate(ops)])
            case ast.Call(ast.Name("abs"), [operand], []):
                return _apply(abs, inner(operand))
            case ast.Call(ast.Name(function), [_, _, *_] as values, []) if function in _EXTREMES:
                return _fold(_EXTREMES[function], [inner(value) for value in values])
            case ast.Call(ast.Name("seconds_while"), arguments, []):
                timer = self._add_timer(arguments)
                return lambda lookup: lookup(timer.name)
        raise ValueError(
            f"'{(ast.get_source_segment(self.text, node) or self.text)[:80]}' is not allowed; "
            "use names, numbers, + - * / % **, comparisons, and, or, not, abs(x), min(x, y) and max(x, y), "
            "or lowest(x, y) and highest(x, y) to pass over what is missing"
        )

    def _add_timer(self, arguments: list[ast.expr]) -> Timer:
        if not self.allows_timers:
            raise ValueError("seconds_while may be used only in a wear table's `when`, and not within itself")
        match arguments:
            case [condition]:
                break_seconds = 0.0
            case [condition, ast.Constant(value=int() | float() as seconds)] if seconds < 1e9:
                break_seconds = float(seconds)
            case _:
                raise ValueError("write seconds_while(condition), or seconds_while(condition, 120) to allow breaks")
        timed = Expression(ast.get_source_segment(self.text, condition) or "")
        self.names += [name for name in timed.names if name not in self.names]
        timer = Timer(f"seconds_while({timed.text}, {break_seconds})", timed, break_seconds)
        if all(known.name != timer.name for known in self.timers):
            self.timers.append(timer)
        return timer


class TimedExpression(Expression):
    """An expression that may use `seconds_while`. `timers` lists those uses."""

    allows_timers = True


def _test_over(test: Compiled, signals: Mapping[str, Floats], count: int) -> Bools:
    with np.errstate(all="ignore"):
        passed = test(signals.__getitem__)
    if isinstance(passed, np.ndarray) and passed.size == count and passed.ndim:
        return passed
    return np.full(count, passed)


def _missing(node: ast.AST, found: Collection[str]) -> list[str]:
    if isinstance(node, ast.Name | ast.Attribute):
        name = _dotted_name(node) or ""
        return [] if name in found else [name]
    lacks = [_missing(operand, found) for operand in _operands(node)]
    if _needs_only_one(node):
        return min(lacks, key=len)
    return [name for names in lacks for name in names]


def _compile_presence(node: ast.AST) -> Compiled:
    """Return a function that tells where a node has the signals that it needs."""
    if isinstance(node, ast.Name | ast.Attribute):
        name = _dotted_name(node) or ""
        return lambda lookup: ~np.isnan(lookup(name))
    operands = _operands(node)
    if not _needs_only_one(node):
        operands = [operand for operand in operands if not isinstance(operand, ast.Constant)]
    if not operands:
        return lambda _: True
    tests = [_compile_presence(operand) for operand in operands]
    return _fold(operator.or_ if _needs_only_one(node) else operator.and_, tests)


def _operands(node: ast.AST) -> list[ast.expr]:
    children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return [child for child in children if isinstance(child, ast.expr)]


def _needs_only_one(node: ast.AST) -> bool:
    match node:
        case ast.BoolOp(ast.Or()) | ast.Call(ast.Name("lowest" | "highest")):
            return True
    return False


def _apply(function: Callable[[Any], Any], operand: Compiled) -> Compiled:
    return lambda lookup: function(operand(lookup))


def _fold(function: Binary, operands: list[Compiled]) -> Compiled:
    if len(operands) == 1:
        return operands[0]
    if len(operands) == 2:
        left, right = operands
        return lambda lookup: function(left(lookup), right(lookup))
    return lambda lookup: reduce(function, [operand(lookup) for operand in operands])


def _dotted_name(node: ast.expr) -> str | None:
    """Return a name such as `belt.wear.value`, or None if the node is not one."""
    words = []
    while isinstance(node, ast.Attribute):
        words.append(node.attr)
        node = node.value
    return ".".join([node.id, *reversed(words)]) if isinstance(node, ast.Name) else None
