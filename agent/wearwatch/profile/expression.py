"""The expression language: names, numbers, arithmetic, comparisons, `and`, `or`, `not`, `abs`, `min` and `max`.

Python's parser reads the text, but nothing is executed: the tree is turned into calls of the functions below. They
take floats or numpy arrays alike. NaN is "unknown", true is 1 and false is 0.
"""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from wearwatch.blocks import Floats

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
_EXTREMES: dict[str, Binary] = {"min": np.minimum, "max": np.maximum}


class Expression:
    """A compiled expression. `names` lists the names in it.

    Raises ValueError, worded for the user, if the text is not in the language.
    """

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
        self._compiled = self._compile(tree, MAX_DEPTH)

    def over(self, signals: Mapping[str, Floats], count: int) -> Floats:
        """Return the value at each of `count` moments, NaN where it is unknown."""
        with np.errstate(all="ignore"):
            values = self._compiled(signals.__getitem__)
            result: Floats = values + 0.0 * values + np.zeros(count)
        return result

    def holds(self, lookup: Callable[[str], float]) -> bool | None:
        """Return whether the expression is true of single values, or None if that is unknown."""
        value = self._compiled(lookup)
        return bool(value) if math.isfinite(value) else None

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
            case ast.Call(ast.Name("min" | "max" as function), [_, _, *_] as values, []):
                return _fold(_EXTREMES[function], [inner(value) for value in values])
        raise ValueError(
            f"'{(ast.get_source_segment(self.text, node) or self.text)[:80]}' is not allowed; "
            "use names, numbers, + - * / % **, comparisons, and, or, not, abs(x), min(x, y) and max(x, y)"
        )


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
