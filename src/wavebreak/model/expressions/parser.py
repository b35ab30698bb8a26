"""Turns the text of an expression into nodes. Nothing in it is ever executed."""

import ast
import functools
import keyword
import math
import re
import warnings

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.expressions.nodes import (
    AnyInGroup,
    Choice,
    Constant,
    Incidence,
    InNetwork,
    Name,
    Node,
    Operation,
)

SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
}
ARGUMENT_COUNTS = {"min": 2, "max": 2, "abs": 1, "exp": 1}
RELATIONS = ("member", "expected", "attending", "present")
FUNCTIONS = (*ARGUMENT_COUNTS, *RELATIONS, "any", "any_other", "incidence")
GRAMMAR = (
    "Use names, numbers, 'texts', + - * / % **, comparisons, in, and, or, not, "
    "'a if condition else b', and the functions " + ", ".join(FUNCTIONS) + "."
)
TOKEN = re.compile(r"""'(?:\\.|[^'\\])*'?|"(?:\\.|[^"\\])*"?|[\d.]+(?:[eE][+-]?\d+)?|\w+|\S""")
NEVER_NAMES = ("not", "True", "False")
AS_NAME = "__as_name"


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(
            f"the expression has more than {limits.EXPRESSION_CHARACTERS:,} characters",
            "Give its parts names under [parameters].",
        )
    line = text.replace("\n", " ").replace("\r", " ").strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_with_keywords_as_names(line), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        column = getattr(error, "offset", None)
        if column:
            column -= len(AS_NAME) * _with_keywords_as_names(line)[:column].count(AS_NAME)
        where = f" near character {column}" if column else ""
        raise InputError(f"cannot read the expression {line[:80]!r}{where}", GRAMMAR) from None
    return _convert(tree.body, 0)


def _with_keywords_as_names(line: str) -> str:
    """Where a value is due, `class`, `lambda` and even `in` can only be names."""
    value_is_due = True

    def marked(token: re.Match[str]) -> str:
        nonlocal value_is_due
        word = token[0]
        if word == "not":
            return word
        if not keyword.iskeyword(word) or word in NEVER_NAMES:
            value_is_due = not (word[0].isalnum() or word[0] in "_.'\")]")
            return word
        value_is_due = not value_is_due
        return word if value_is_due else word + AS_NAME

    return TOKEN.sub(marked, line)


def _convert(tree: ast.expr, depth: int) -> Node:
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(
            f"the expression is nested more than {limits.EXPRESSION_DEPTH} deep",
            "Give its parts names under [parameters].",
        )

    def converted(*parts: ast.expr) -> tuple[Node, ...]:
        return tuple(_convert(part, depth + 1) for part in parts)

    match tree:
        case ast.Constant(value=bool() | str() as value):
            return Constant(value)
        case ast.Constant(value=int() | float() as number) if number < 1e300:
            return Constant(float(number))
        case ast.Name(id="true" | "false" as word):
            return Constant(word == "true")
        case ast.Name(id="never"):
            return Constant(math.inf)
        case ast.Name(id=name):
            return Name(name.removesuffix(AS_NAME))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return Operation("not", converted(operand))
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return Operation("-", (Constant(0.0), *converted(operand)))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in SYMBOLS:
            return Operation(SYMBOLS[type(operator)], converted(left, right))
        case ast.BoolOp(op=connective, values=values):
            return Operation(SYMBOLS[type(connective)], converted(*values))
        case ast.IfExp(test=test, body=body, orelse=orelse):
            return Choice(*converted(test, body, orelse))
        case ast.Compare(
            left=left,
            ops=[ast.In() | ast.NotIn() as test],
            comparators=[ast.Tuple(elts=options) | ast.List(elts=options)],
        ) if options:
            subject, *choices = converted(left, *options)
            found = Operation("or", tuple(Operation("==", (subject, one)) for one in choices))
            return found if isinstance(test, ast.In) else Operation("not", (found,))
        case ast.Compare(left=left, ops=tests, comparators=others) if all(
            type(test) in SYMBOLS for test in tests
        ):
            sides = converted(left, *others)
            links = [Operation(SYMBOLS[type(t)], sides[i : i + 2]) for i, t in enumerate(tests)]
            return links[0] if len(links) == 1 else Operation("and", tuple(links))
        case ast.Call(func=ast.Name(id=function), args=arguments, keywords=[]):
            return _call(function.removesuffix(AS_NAME), converted(*arguments))
    raise InputError("the expression holds something that is not allowed there", GRAMMAR)


def _call(function: str, arguments: tuple[Node, ...]) -> Node:
    if function not in FUNCTIONS:
        raise InputError(f"there is no function '{function}'", suggest(function, FUNCTIONS))
    names = tuple(argument.name for argument in arguments if isinstance(argument, Name))
    only_names = len(names) == len(arguments)
    if function in ARGUMENT_COUNTS:
        if len(arguments) == ARGUMENT_COUNTS[function]:
            return Operation(function, arguments)
        example = "(a, b)" if ARGUMENT_COUNTS[function] == 2 else "(a)"
    elif function in RELATIONS:
        if names and only_names:
            return InNetwork(function, names)
        example = "(school, work), with the names of networks"
    elif function == "incidence":
        if len(names) <= 1 and only_names:
            return Incidence(names[0] if names else None)
        example = "(county), with the name of a trait or with nothing"
    else:
        if len(arguments) == 2 and isinstance(arguments[0], Name):
            return AnyInGroup(names[:1], arguments[1], includes_self=function == "any")
        example = "(household, symptomatic), with a network and a condition"
    raise InputError(f"{function}() has the wrong arguments", f"Write {function}{example}.")
