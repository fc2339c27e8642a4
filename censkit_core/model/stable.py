"""Rewrites a formula as an author would write it into one that survives both tails."""

from functools import lru_cache, reduce

import sympy as sp

from censkit_core.model.special import (
    Expm1,
    LogAddExp,
    LogComplement,
    LogNormalCdf,
    Sigmoid,
    Special,
)


@lru_cache(maxsize=4096)
def stabilise(expr: sp.Expr) -> sp.Expr:
    """The same function, with powers and logarithms moved to the log scale."""
    if not expr.args or expr.is_number:
        return expr
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((stabilise(value), when) for value, when in expr.args))
    args = [stabilise(arg) for arg in expr.args]
    if isinstance(expr, sp.log):
        return log_of(args[0])
    if isinstance(expr, sp.Pow) and not args[1].is_Integer:
        return sp.exp(args[1] * log_of(args[0]), evaluate=False)
    if isinstance(expr, sp.exp):
        return sp.exp(args[0], evaluate=False)
    rebuilt = expr.func(*args)
    return _without_cancellation(rebuilt) if isinstance(rebuilt, sp.Add) else rebuilt


def _without_cancellation(total: sp.Add) -> sp.Expr:
    """Finds c - c x and c + c erf(x), which have forms that lose no digits."""
    if len(total.args) != 2:
        return total
    for constant, other in (total.args, total.args[::-1]):
        ratio = -other / constant
        if isinstance(ratio, sp.exp):
            return -constant * Expm1(ratio.args[0])
        if isinstance(ratio, Sigmoid):
            return constant * Sigmoid(-ratio.args[0])
        for sign in (1, -1):
            if isinstance(sign * ratio, sp.erf):
                return constant * sp.erfc(sign * (sign * ratio).args[0], evaluate=False)
        if constant.is_number and _is_probability(ratio):
            return -constant * Expm1(log_of(ratio))
    return total


def _is_probability(expr: sp.Expr) -> bool:
    """Whether this is a power of something whose complement is worth keeping exact."""
    base, power = expr.as_base_exp()
    return bool(power.is_Integer and isinstance(base, Expm1 | sp.Add) and expr.is_positive)


@lru_cache(maxsize=4096)
def log_of(expr: sp.Expr) -> sp.Expr:
    """The logarithm of a stabilised expression that is positive where it is used."""
    if isinstance(expr, sp.exp):
        return expr.args[0]
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((log_of(value), when) for value, when in expr.args))
    if isinstance(expr, sp.gamma):
        return sp.loggamma(expr.args[0])
    if isinstance(expr, sp.erfc):
        return sp.log(2) + LogNormalCdf(-sp.sqrt(2) * expr.args[0])
    if isinstance(expr, Expm1) and expr.is_positive:
        return expr.args[0] + LogComplement(log_of(expr.args[0]))
    if isinstance(-expr, Expm1):
        return LogComplement(log_of(-(-expr).args[0]))
    if isinstance(expr, Special):
        return expr.logarithm()
    if isinstance(expr, sp.Pow) and _positive(expr.base):
        return expr.exp * log_of(expr.base)
    if isinstance(expr, sp.Mul):
        return _log_of_product(expr)
    if isinstance(expr, sp.Add) and all(_positive(term) for term in expr.args):
        return reduce(LogAddExp, map(log_of, expr.args))
    return sp.log(expr)


def _positive(expr: sp.Expr) -> bool:
    return bool(expr.is_positive or isinstance(expr, sp.erfc))


def _log_of_product(product: sp.Mul) -> sp.Expr:
    logs, rest = [], sp.S.One
    for factor in product.args:
        if _positive(factor):
            logs.append(log_of(factor))
        elif factor.is_negative and factor != -1 and not factor.is_Pow:
            logs.append(log_of(-factor) if -factor != product else sp.log(product))
            rest = -rest
        else:
            rest *= factor
    if rest == product:
        return sp.log(product)
    return sp.Add(*logs, log_of(rest))
