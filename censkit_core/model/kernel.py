"""Compiles a sum over rows, and its derivatives, to NumPy code.

Arrays are (rows, samples), so that NumPy's inner loops run along the samples. Factors that do not
depend on the row move outside the sum, and whatever depends on the data alone is computed once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp

from censkit_core.model.calculus import (
    DATA,
    PARAMETERS,
    Graph,
    Monomial,
    Polynomial,
    add,
    placeholders,
)
from censkit_core.model.evaluate import vectorise
from censkit_core.model.numerical import Differences
from censkit_core.model.special import Special

Code = tuple[str, int]  # a name in the generated code, and what it depends on
_DIRECT = {sp.exp: np.exp, sp.log: np.log}


@dataclass(frozen=True)
class Kernel:
    """`prepare(times, dot, **data)` gives the arrays that `run(times, dot, arrays, *u)` takes.

    `run` returns the sum, then its distinct derivatives by order, as `derivative_indices` lists
    them. Every prepared array has the samples on its last axis, or length 1 there.
    """

    prepare: Callable[..., tuple[Any, ...]]
    run: Callable[..., tuple[Any, ...]]
    source: str


def derivative_indices(size: int, order: int) -> list[tuple[int, ...]]:
    return [i for n in range(order + 1) for i in combinations_with_replacement(range(size), n)]


class _Writer:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.lines: dict[str, Code] = {}  # right-hand side -> name
        self.functions: dict[Any, str] = {}
        self.carried: dict[str, None] = {}  # what `run` needs from `prepare`

    def emit(self, template: str, *operands: Code) -> Code:
        text = template.format(*(name for name, _ in operands))
        if text not in self.lines:
            depends = 0
            for _, kind in operands:
                depends |= kind
            if depends & PARAMETERS:
                self.carried |= {name: None for name, kind in operands if kind == DATA}
            self.lines[text] = (f"v{len(self.lines)}", depends)
        return self.lines[text]

    def function(self, function: Any) -> str:
        return self.functions.setdefault(function, f"f{len(self.functions)}")

    def atom(self, index: int) -> Code:
        atom = self.graph.atoms[index]
        operation = atom.operation
        if isinstance(operation, str):
            return operation, atom.depends
        arguments = [self.polynomial(argument) for argument in atom.arguments]
        slots = ", ".join(["{}"] * len(arguments))
        if operation is None:
            return arguments[0]
        if isinstance(operation, tuple):
            handle, code = operation
            call = f"{self.function(Differences)}({self.function(handle.function)}, {slots})"
            if atom.depends == DATA:  # only arrays are carried from `prepare`
                return self.emit(f"{call}.partial({code})", *arguments)
            return self.emit(f"{{}}.partial({code})", self.emit(call, *arguments))
        if issubclass(operation, Special):
            function = operation.evaluate
        else:
            symbols = placeholders(len(arguments))
            function = _DIRECT.get(operation) or vectorise(operation(*symbols), symbols)
        return self.emit(f"{self.function(function)}({slots})", *arguments)

    def factors(self, monomial: Monomial) -> list[Code]:
        """Repeated factors stand in for powers, which NumPy computes slowly."""
        factors = []
        for index, power in sorted(monomial, key=self._rank):
            base = self.atom(index)
            factors += [base if power > 0 else self.emit("1.0 / {}", base)] * abs(power)
        return factors

    def _rank(self, factor: tuple[int, int]) -> tuple[int, int]:
        # Cheap factors first, then the outermost: sums of H, H z, H z z then share products.
        return self.graph.atoms[factor[0]].depends, -factor[0]

    def product(self, factors: list[Code], template: str = "{} * {}") -> Code:
        result = factors[0]
        for factor in factors[1:]:
            result = self.emit(template, result, factor)
        return result

    def polynomial(self, polynomial: Polynomial) -> Code:
        terms = []
        for monomial, coefficient in polynomial.items():
            factors = self.factors(monomial)
            sign = "-" if coefficient == -1 and factors and len(polynomial) > 1 else "+"
            if not factors or (coefficient != 1 and sign == "+"):
                factors.insert(0, (f"({coefficient!r})", 0))
            factors.sort(key=lambda f: (0, 2, 1, 3)[f[1]])
            terms.append((sign, self.product(factors)))
        return self.total(terms)

    def total(self, terms: list[tuple[str, Code]]) -> Code:
        if not terms:
            return "0.0", 0
        terms = sorted(terms, key=lambda term: (term[1][1] == DATA | PARAMETERS, term[0]))
        sign, result = terms[0]
        if sign == "-":
            result = self.emit("-{}", result)
        for sign, term in terms[1:]:
            result = self.emit(f"{{}} {sign} {{}}", result, term)
        return result

    def weighted_sum(self, summands: dict[str, Polynomial]) -> Code:
        """The sum over rows of weight times summand, added over the weights."""
        by_row_part: dict[Monomial, dict[str, Polynomial]] = {}
        for weight, summand in summands.items():
            for monomial, coefficient in summand.items():
                row = tuple(f for f in monomial if self.graph.atoms[f[0]].depends & DATA)
                outside = {tuple(f for f in monomial if f not in row): coefficient}
                found = by_row_part.setdefault(row, {})
                found[weight] = add(found.get(weight, {}), outside)
        terms = []
        for row, coefficients in by_row_part.items():
            first, *others = coefficients.values()
            same = all(other == first for other in others)
            for names in [list(coefficients)] if same else [[name] for name in coefficients]:
                weights = self.total([("+", (name, DATA)) for name in names])
                *head, last = [weights, *self.factors(row)]
                inner = (
                    self.emit("dot({}, {})", self.product(head, "times({}, {})"), last)
                    if head
                    else self.emit("{}.sum(axis=0)", last)
                )
                outer = self.polynomial(coefficients[names[0]])
                terms.append(
                    ("+", self.product([inner] if outer[0] == "(1.0)" else [outer, inner]))
                )
        return self.total(terms)


@lru_cache(maxsize=256)
def compile_kernel(
    summands: tuple[tuple[str, sp.Expr], ...],
    data: tuple[sp.Symbol, ...],
    variables: tuple[sp.Symbol, ...],
    order: int,
) -> Kernel:
    """The kernel of sum(weight * expression) for each (weight's name, expression) of `summands`."""
    graph = Graph(dict.fromkeys(data, DATA) | dict.fromkeys(variables, PARAMETERS))
    derivatives: dict[tuple[int, ...], dict[str, Polynomial]] = {
        (): {weight: graph.read(expr) for weight, expr in summands}
    }
    for index in derivative_indices(len(variables), order)[1:]:
        lower, name = derivatives[index[:-1]], variables[index[-1]].name
        derivatives[index] = {weight: graph.derivative(p, name) for weight, p in lower.items()}
    writer = _Writer(graph)
    results = [writer.weighted_sum(summand) for summand in derivatives.values()]
    carried = "".join(f"{n}, " for n in writer.carried | {n: None for n, k in results if k == DATA})

    def body(*kinds: int) -> list[str]:
        return [f"    {name} = {text}" for text, (name, k) in writer.lines.items() if k in kinds]

    inputs = [weight for weight, _ in summands] + [symbol.name for symbol in data]
    source = "\n".join(
        [
            *(line.strip() for line in body(0)),
            f"def prepare(times, dot, {', '.join(inputs)}):",
            *body(DATA),
            f"    return ({carried})",
            f"def run(times, dot, arrays, {', '.join(symbol.name for symbol in variables)}):",
            f"    ({carried}) = arrays",
            *body(PARAMETERS, DATA | PARAMETERS),
            f"    return ({''.join(f'{name}, ' for name, _ in results)})",
        ]
    )
    namespace = {name: function for function, name in writer.functions.items()}
    exec(compile(source, "<censkit kernel>", "exec"), namespace)  # holds no text of any user
    return Kernel(namespace["prepare"], namespace["run"], source)
