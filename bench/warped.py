"""A block of trilinear patches whose inner corners are displaced, so that no two patches are congruent.

    warped.py 8 8 8 > warped.txt

The first count divides (0, pi). A corner moves by up to `shift` patches. The usual 0.2 folds the odd patch of a block
with thousands, which no shift below 1/6 can.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import product

Index = Sequence[int]


def corner(index: Index, counts: Index, shift: float = 0.2) -> list[float]:
    i, j, k = index
    phase = 1.7 * i * i + 2.9 * k * k + 1.3 * i * j
    return [
        (index[d] + shift * math.sin(phase + 2.3 * j * (d + 1) + d) * (0 < index[d] < counts[d])) * math.pi / counts[0]
        for d in range(3)
    ]


def geopdes(counts: Index, shift: float = 0.2) -> Iterator[str]:
    yield f"3 3 {math.prod(counts)} 0 0"
    for cell in product(*map(range, counts)):
        corners = [corner([cell[d] + (k >> d & 1) for d in range(3)], counts, shift) for k in range(8)]
        yield from ["PATCH", "1 1 1", "2 2 2", *["0 0 1 1"] * 3]
        yield from (" ".join(repr(point[d]) for point in corners) for d in range(3))
        yield "1 " * 8


if __name__ == "__main__":
    print(*geopdes([int(count) for count in sys.argv[1:4]]), sep="\n")
