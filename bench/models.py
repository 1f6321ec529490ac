"""The models that several benchmarks share, and how their stages are run."""

from pathlib import Path

from measure import Run, run
from warped import geopdes

WORK_A = "--degree 1 --subdivisions 8 --dirichlet none"


def pipeline(mesh: str, flags: str = "", assemble: str = "--manufactured") -> Run:
    stages = [f"mesh-gen {mesh}", f"assemble {assemble}", "tree-gauge", "select-primal", "ieti-solve"]
    return run(*(f"{stage} {flags}" for stage in [*stages, "postproc --format json"]))


def warped(*counts: int, shift: float = 0.2) -> str:
    name = Path("x".join(map(str, counts)) + f"-{shift}.txt")
    if not name.exists():
        name.write_text("\n".join(geopdes(counts, shift)))
    return str(name)


def work_a() -> str:
    return f"{warped(8, 8, 8)} {WORK_A}"


def prepare(mesh: str, assemble: str = "") -> None:
    run(f"mesh-gen {mesh} -o m")
    run(f"assemble m --manufactured {assemble} -o s")
    run("tree-gauge m", "select-primal -o p")
