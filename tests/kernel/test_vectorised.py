"""The field kernel's lane loops become packed arithmetic, with no call to a maths library."""

import platform
import re
from collections import deque

import numba
import numpy as np
import pytest

from cornerwave.geometry.corners import CORNER
from cornerwave.jit import _OPTIONS
from cornerwave.physics.dielectric_wedge import CORNER_TERMS
from cornerwave.physics.elementary import cosine
from cornerwave.physics.screens import SCREEN
from cornerwave.rays import edges, fields, roof_fields, screen_fields, sieve
from cornerwave.rays.batch import LINK_SETUP, new_batches
from cornerwave.rays.records import MATERIAL, Surfaces

PACKED = {
    "x86": r"\bv?(?:mul|fn?m(?:add|sub)\d+)pd\s",
    "arm": r"\bf(?:mul|ml[as]|mad)(?:\.2d\s|\s+(?:v\d+\.2d|z\d+\.d))",
}
FAMILY = {"x86_64": "x86", "amd64": "x86", "aarch64": "arm", "arm64": "arm"}.get(platform.machine().lower())
LIBRARY_CALL = re.compile(
    r"\b_{0,2}(?:svml_\w+|c?(?:a?sin|a?cos|a?tan2?|sincos|exp|log|pow|sqrt|hypot|rint|nearbyint|floor|fmod))\b"
)
SCALAR_STEP = re.compile(r"= f(?:add|sub|mul|div) [a-z ]*double ")
VECTOR_STEP = re.compile(r"= f(?:add|sub|mul|div) [a-z ]*<")
FEW = 12  # operations, which a loop that picks lanes out one by one may do as it goes

pytestmark = [
    pytest.mark.skipif(FAMILY is None, reason="only x86-64 and 64-bit ARM assembly is read"),
    pytest.mark.skipif(bool(numba.config.BOUNDSCHECK), reason="bounds checks keep loops scalar"),
    pytest.mark.skipif(bool(numba.config.DISABLE_JIT), reason="nothing is compiled"),
]

BATCH, SETUP = new_batches()[0], np.zeros(1, LINK_SETUP)[0]
SURFACES = Surfaces(np.ones(1, MATERIAL), np.zeros((1, CORNER_TERMS)))
# With what they call, these are all the passes but the product over a ray's screens, which goes ray by ray.
PASSES = [
    (fields.meet_surfaces, (BATCH, 0, SURFACES.materials, SETUP)),
    (fields.propagate, (BATCH, 1.0)),
    (edges.meet_edges, (BATCH, 1, False, SURFACES, SETUP)),
    (sieve.leave_corner, (np.zeros(1, sieve.SIEVE)[0], np.zeros(1, CORNER)[0])),
    (roof_fields._bend, (BATCH, 0)),
    (screen_fields._settle_roofs, (BATCH, np.zeros(1, SCREEN), 1, SURFACES.materials, 1.0)),
    (screen_fields._settle_close, (BATCH, np.zeros(1, SCREEN), 1, 1.0)),
]
RAY_BY_RAY = "let_through"


def compile_alone(function, arguments):
    """Its optimised LLVM IR and its assembly."""
    dispatcher = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher.compile(signature := tuple(map(numba.typeof, arguments)))
    return dispatcher.inspect_llvm(signature), dispatcher.inspect_asm(signature)


def innermost_loop(start, successors):
    """The blocks on the shortest way from a block back to itself."""
    ways, seen = deque([[start]]), set()
    while ways:
        way = ways.popleft()
        if start in successors[way[-1]]:
            return frozenset(way)
        ways.extend([*way, block] for block in successors[way[-1]] - seen)
        seen |= successors[way[-1]]
    return frozenset()


def scalar_loops(module):
    """(function, operations) for each loop that was left scalar.

    Counting instructions would not do: LLVM keeps a scalar copy of a vector loop, in case arrays overlap.
    """
    mark = re.search(r'^(!\d+) = !\{!"llvm.loop.isvectorized"', module, re.MULTILINE)
    vectorised = set(re.findall(rf"^(!\d+) = distinct .*{mark[1]}\b", module, re.MULTILINE) if mark else ())
    found = []
    for name, body in re.findall(r"^define [^@]*@(\S+?)\(.*?\n(.*?)^\}", module, re.MULTILINE | re.DOTALL):
        pieces = re.split(r"^(\S+):.*$", body, flags=re.MULTILINE)
        blocks = dict(zip(pieces[1::2], pieces[2::2], strict=True))
        successors = {label: set(re.findall(r"label %([^\s,]+)", text)) for label, text in blocks.items()}
        loops = {innermost_loop(label, successors) for label in blocks if SCALAR_STEP.search(blocks[label])}
        for loop in loops:
            text = "".join(blocks[label] for label in loop)
            is_vector = VECTOR_STEP.search(text) or vectorised & set(re.findall(r"!llvm.loop (!\d+)", text))
            if not is_vector and len(steps := SCALAR_STEP.findall(text)) > FEW:
                found.append((re.match(r"[^B]*", name)[0], len(steps)))
    return sorted(found)


@pytest.mark.parametrize(("function", "arguments"), PASSES, ids=[each.__name__ for each, _ in PASSES])
def test_a_pass_is_packed_arithmetic(function, arguments):
    module, assembly = compile_alone(function, arguments)
    assert not LIBRARY_CALL.findall(assembly)
    assert re.search(PACKED[FAMILY], assembly)
    assert not [loop for loop in scalar_loops(module) if RAY_BY_RAY not in loop[0]]


def test_a_scalar_loop_with_a_library_call_is_noticed():
    def recurrence(values):
        for index in range(1, len(values)):
            values[index] += np.sin(cosine(values[index - 1]))

    module, assembly = compile_alone(recurrence, (np.zeros(4),))
    assert LIBRARY_CALL.findall(assembly)
    assert scalar_loops(module)
