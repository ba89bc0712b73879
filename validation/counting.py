"""A number that counts the real arithmetic done with it, as a compiler would leave it.

Work on constants, adding 0, multiplying by 0 or 1, changes of sign, comparisons and rounding are free,
and an operation repeated on the same operands is counted once.
"""

import math
import operator
from collections import Counter

import numpy as np

_KINDS = {operator.add: "add", operator.mul: "multiply", operator.truediv: "divide", math.sqrt: "root"}


class Ledger(set):
    def number(self, value):
        """An input: a value that the compiler cannot know."""
        imag = _Unknown(value.imag) if isinstance(value, complex) else 0.0
        return Counted(self, _Unknown(value.real), imag)

    def counts(self):
        return Counter(kind for kind, _ in self)

    def apply(self, operation, *operands):
        value = operation(*operands)
        constants = [each for each in operands if not isinstance(each, _Unknown)]
        if len(constants) == len(operands) or (operation is not operator.add and 0 in constants):
            return float(value)
        trivial = {operator.add: (0,), operator.mul: (1, -1)}.get(operation, ())
        if not any(each in trivial for each in constants):
            if operation is operator.truediv and not isinstance(operands[1], _Unknown):
                operation = operator.mul  # by the constant's reciprocal
            self.add((_KINDS[operation], abs(value)))
        return _Unknown(value)


class _Unknown(float):
    def __neg__(self):
        return _Unknown(-float(self))


class Counted:
    def __init__(self, ledger, real, imag=0.0):
        self._ledger, self._real, self._imag = ledger, real, imag

    def _new(self, real, imag=0.0):
        return Counted(self._ledger, real, imag)

    def _lift(self, other):
        return other if isinstance(other, Counted) else self._new(float(other.real), float(other.imag))

    @property
    def real(self):
        return self._new(self._real)

    @property
    def imag(self):
        return self._new(self._imag)

    def conjugate(self):
        return self._new(self._real, -self._imag)

    def __add__(self, other):
        other, apply = self._lift(other), self._ledger.apply
        return self._new(
            apply(operator.add, self._real, other._real), apply(operator.add, self._imag, other._imag)
        )

    def __mul__(self, other):
        other, apply = self._lift(other), self._ledger.apply
        rr, ii, ri, ir = (
            apply(operator.mul, first, second)
            for first, second in (
                (self._real, other._real),
                (self._imag, other._imag),
                (self._real, other._imag),
                (self._imag, other._real),
            )
        )
        return self._new(apply(operator.add, rr, -ii), apply(operator.add, ri, ir))

    def __truediv__(self, other):
        other = self._lift(other)
        if other._imag:
            raise TypeError("the kernels divide by real numbers only")
        parts = (self._real, self._imag)
        return self._new(*(self._ledger.apply(operator.truediv, part, other._real) for part in parts))

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other):
        return self._lift(other) / self

    def __neg__(self):
        return self._new(-self._real, -self._imag)

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __pow__(self, exponent):
        return self if exponent == 1 else self * self ** (exponent - 1)

    def __abs__(self):
        return -self if self < 0 else self

    def __float__(self):
        return float(self._real)

    def __complex__(self):
        return complex(self._real, self._imag)

    def __lt__(self, other):
        return float(self) < float(other)

    def __gt__(self, other):
        return float(self) > float(other)

    def __array_ufunc__(self, function, _method, *operands):
        if function is np.sqrt:
            return self._new(self._ledger.apply(math.sqrt, self._real))
        if function in (np.rint, np.copysign):
            return self._new(_Unknown(function(*map(float, operands))))
        return NotImplemented
