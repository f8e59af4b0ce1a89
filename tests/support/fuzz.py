"""Seeded damage to valid input. ROADTIDE_FUZZ_SEED and ROADTIDE_FUZZ_SCALE vary the run."""

import math
import os
import random
from collections import Counter

import roadtide

SEED = int(os.environ.get("ROADTIDE_FUZZ_SEED", "0"))
SCALE = float(os.environ.get("ROADTIDE_FUZZ_SCALE", "1"))

ODD_VALUES = [
    *(None, True, False, 0, -1, 1, 0.5, -0.0, 1e308, -1e308, 5e-324, math.nan, math.inf, -math.inf),
    *(2**31, 2**53 + 1, 2**63 - 1, 2**63, -(2**63), 2**64 - 1, 10**9 + 1, 10**11),
    *("", "1", "x", "\0", "é\n", "0001-01-01T00:00+23:59", "9999-12-31T23:59-23:59", "O", "V0"),
    *([], {}, [[]], [None], [1, "a"], [1.5, 2**63], {"from": 1}, [["t", 0, 1]]),
]
_ODD_BYTES = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',.-+:[]{}\\e09\x7f\x80\x91\xc0\xc1\xc7\xcb\xcf\xff"),
    *(b"\xdd\xff\xff\xff\xff", b"\xdf\x00\x01\x00\x00", b"\xdb\x7f\xff\xff\xff", b"\xd6\xff"),
    *(b"NaN", b"inf", b"1e999", b"null", b"0x1", b"9" * 19, b"9" * 400, b"\\ud800", b"\r\n", b'""'),
    *(b"\xef\xbb\xbf", "\u0663\u2003".encode(), b"[" * 1100, b"\x91" * 1100),
]


def damage(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        at, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        match rng.randrange(10):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + rng.randint(1, 8)]
            case 2:
                data[at:at] = data[other : other + rng.randint(1, 40)]
            case 3 | 4 | 5:
                data[at : at + 1] = rng.randbytes(1)
            case _:
                data[at : at + rng.randint(0, 2)] = rng.choice(_ODD_BYTES)
    return bytes(data)


def distort(rng, value):
    """A copy of nested lists and maps with one part replaced or left out."""
    if not value or not isinstance(value, list | dict) or rng.random() < 0.1:
        return rng.choice(ODD_VALUES)
    value = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = distort(rng, value[key])
    return value


def damaged(samples):
    return lambda rng: damage(rng, rng.choice(samples))


def fuzz(parse, make, runs):
    """Call `parse(make(rng))`, which returns whether it accepted, or raises a roadtide.Error.

    Both outcomes must come up, or the input never got past the parser's first check.
    """
    rng, accepted = random.Random(SEED), Counter()
    for _ in range(round(runs * SCALE)):
        case = make(rng)
        try:
            accepted[bool(parse(case))] += 1
        except roadtide.Error:
            accepted[False] += 1
        except Exception as error:
            error.add_note(f"The input was {case!r:.3000}")
            raise
    assert set(accepted) == {True, False}, accepted
