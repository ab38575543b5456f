"""The arithmetic of Abaqus's *PARAMETER, and the substitution of <name>. No code is ever run."""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from fem.checks import LARGEST, InputError, show
from fem.files.deck import look_up

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "pow")},
    "abs": abs,
    "int": int,
    "float": float,
}


class Parameters:
    """Names are case-sensitive, unlike the rest of a deck."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {"pi": math.pi}

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() as value):
                return value
            case ast.Name(id=name):
                return look_up(self._values, name, "the parameter")
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._number(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = self._number(left), self._number(right)
                if isinstance(op, ast.Div) and isinstance(a, int) and isinstance(b, int):
                    if a % b:
                        raise InputError(
                            f"{a}/{b} is rounded down by some releases; write {a}./{b}"
                        )
                    return a // b
                return _OPERATORS[type(op)](a, b)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(self._number, args))
        raise InputError(f"only arithmetic is supported, not {show(ast.unparse(node))}")

    def _number(self, node: ast.expr) -> Any:
        value = self._value(node)
        if isinstance(value, str) or not abs(value) <= LARGEST:
            raise InputError(f"expected a number below {LARGEST:g}, found {show(value)}")
        return value

    def define(self, line: str) -> None:
        try:
            for statement in ast.parse(line.strip()).body:
                match statement:
                    case ast.Assign(targets=[ast.Name(id=name)], value=value):
                        self._values[name] = self._value(value)
                    case _:
                        raise SyntaxError
        except InputError:
            raise
        except (SyntaxError, ArithmeticError, TypeError, ValueError, RecursionError, MemoryError):
            raise InputError(f"expected name = value, found {show(line.strip())}") from None

    def substituted(self, line: str) -> str:
        return re.sub(r"<(\w+)>", lambda m: str(look_up(self._values, m[1], "the parameter")), line)
