"""Stands in for tree-gauge: Kruskal's algorithm on an exported control graph, for a domain without holes.

ieti-inspect export run.mesh --to graph
python3 tree.py graph
ieti-inspect import run.mesh --from graph -o run.tree
"""

import csv
import sys
from pathlib import Path

folder = Path(sys.argv[1])
with (folder / "edges.csv").open(newline="") as file:
    edges = list(csv.DictReader(file))
parents: dict[str, str] = {}


def root(vertex: str) -> str:
    while (parent := parents.setdefault(vertex, vertex)) != vertex:
        parents[vertex] = vertex = parents[parent]
    return vertex


# By the paper's weights, and among equals the Dirichlet edges first. Any order will do for the remaining ties.
edges.sort(key=lambda edge: (int(edge["weight"]), -int(edge["dirichlet"]), -int(edge["edge"])))
lines = ["edge"]
for edge in edges:
    start, end = root(edge["from"]), root(edge["to"])
    if start != end:
        parents[start] = end
        lines.append(edge["edge"])
(folder / "tree.csv").write_text("\n".join(lines) + "\n")
