"""The build with MPI, on this machine alone."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

MPIRUN = "mpirun --quiet --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo"
TEAM_20 = "examples/team20.toml --subdivisions 2 --degree 1 --set outputs.inductance=true"
os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")


def report(sh, solution):
    return json.loads(sh(f"postproc a.mesh {solution} --format json").stdout)


@pytest.mark.parametrize(
    ("mesh", "assemble", "solve"),
    [
        ("cube --patches 3 --dirichlet ymin,ymax", "--manufactured", "--condition"),
        ("hollow-cylinder --dirichlet none", "--manufactured", "--preconditioner lumped"),
        ("hollow-cylinder --patches 3 --dirichlet none", "--manufactured", ""),
        ("ball --split 3 --subdivisions 1 --subdomains 11", "--manufactured", ""),
        ("ball --degree 6 --subdivisions 3", "--manufactured --matrices none", "--local-solver matrix-free"),
        ("cube --patches 9 --degree 1 --subdivisions 2 --dirichlet none", "--manufactured", "--coarse nested"),
        (TEAM_20, "--set coils.main.current=3000", ""),
        ("examples/coils.toml --degree 2 --subdivisions 1", "", "--adaptive on"),
        ("examples/motor.toml --subdivisions 1", "--set parameters.angle=4 --set parameters.current=5", ""),
    ],
)
def test_any_number_of_ranks_gives_one_process_results(sh, stages, mesh, assemble, solve):
    stages(mesh, assemble)
    sh(f"ieti-solve a.mesh a.system a.primal {solve} -o a.solution")
    expected = report(sh, "a.solution")
    for ranks in (1, 2, 3, 5):
        sh(f"{MPIRUN} -n {ranks + 1} assemble a.mesh {assemble} -o b.system; cmp a.system b.system")
        sh(f"{MPIRUN} -n {ranks} ieti-solve a.mesh b.system a.primal {solve} -o b.solution")
        found = json.loads(sh(f"{MPIRUN} -n {ranks} postproc a.mesh b.solution --format json").stdout)
        assert found["ranks"] == ranks and abs(found["iterations"] - expected["iterations"]) <= 1
        assert found["newton_steps"] == expected["newton_steps"]
        for key in {"energy", "error_b", "condition", "flux_linkage", "inductance"} & expected.keys():
            np.testing.assert_allclose(found[key], expected[key], rtol=1e-6)
        for name, force in expected["forces"].items():
            np.testing.assert_allclose(found["forces"][name], force, rtol=1e-6, atol=1e-9)
            np.testing.assert_allclose(found["torques"][name][2], expected["torques"][name][2], rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("varying", ["harmonic.frequency=50", "transient.times=[0.002]"])
def test_any_number_of_ranks_gives_one_process_eddy_currents(sh, stages, varying):
    table = varying.split(".")[0]
    Path("c.toml").write_text(Path("examples/team7.toml").read_text().replace("[harmonic]\nfrequency = 50", ""))
    stages(f"c.toml --degree 1 --subdivisions 2 --subdomains 30 --set '{varying}'", "")
    sh("ieti-solve a.mesh a.system a.primal -o a.solution")
    expected = report(sh, "a.solution")
    for ranks in (2, 5):
        sh(f"{MPIRUN} -n {ranks} assemble a.mesh -o b.system; cmp a.system b.system")
        sh(f"{MPIRUN} -n {ranks} ieti-solve a.mesh b.system a.primal --checkpoint {table}-{ranks} -o b.solution")
        found = report(sh, "b.solution")
        assert found["losses"]["plate"] == pytest.approx(expected["losses"]["plate"], rel=1e-6)
        np.testing.assert_allclose(found["flux_linkage"], expected["flux_linkage"], rtol=1e-6)


def test_a_failure_on_one_rank_ends_all_with_one_message(sh, stages):
    stages("ball --split 2 --subdivisions 2", "--manufactured")
    damaged = bytearray(Path("a.system").read_bytes())
    damaged[-100] ^= 1
    Path("bad.system").write_bytes(damaged)
    damaged = bytearray(Path("a.primal").read_bytes())
    damaged[-100] ^= 1
    Path("bad.primal").write_bytes(damaged)
    Path("x").write_text("older")
    for script, status, words in [
        ("ieti-solve a.mesh bad.system a.primal -o x", 2, "damaged"),
        ("ieti-solve a.mesh a.system bad.primal -o x", 2, "damaged"),
        ("postproc a.mesh a.system -o x", 2, "no solution section"),
        ("postproc a.mesh a.solution --probe 9,9,9 -o x", 2, "outside"),
        ("ieti-solve a.mesh a.system a.primal --max-iterations 2 -o x", 3, "no convergence"),
        ("ieti-solve a.mesh a.system -o x", 2, "no primal section"),
        ("ieti-solve a.mesh a.system a.primal", 2, "-o FILE"),
        ("ieti-solve a.mesh a.system a.primal -o nowhere/x", 1, "cannot write"),
        ("assemble a.mesh -o /dev/full", 1, "No space left"),
        ("""assemble a.mesh --set 'regions.domain.remanence=["sqrt(1.9-z)",0,0]' -o x""", 2, "no finite value"),
        ("tree-gauge a.mesh -o x", 2, "3 ranks"),
    ]:
        said = sh(f"{MPIRUN} -n 3 {script}", status).stderr
        assert said.count("\n") == 1 and words in said, said
    assert Path("x").read_text() == "older"


def test_a_killed_rank_ends_the_run_and_its_checkpoint_goes_on(sh, stages):
    stages("examples/team20.toml --subdivisions 2", "--set coils.main.current=5000")
    solve = "ieti-solve a.mesh a.system a.primal --checkpoint state -o b.solution"
    with subprocess.Popen(f"{MPIRUN} -n 3 {solve}".split(), stderr=subprocess.DEVNULL) as launcher:
        while not Path("state").exists() and launcher.poll() is None:
            time.sleep(0.01)
        children = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
        os.kill(int(children[-1]), signal.SIGKILL)
        assert launcher.wait(timeout=60) != 0
    assert not Path("b.solution").exists() and not list(Path().glob(".cotree*"))
    sh(f"{MPIRUN} -n 2 {solve}")
    resumed, whole = report(sh, "b.solution"), report(sh, "a.solution")
    assert resumed["newton_steps"] < whole["newton_steps"]
    assert resumed["energy"] == pytest.approx(whole["energy"], rel=1e-7)


def test_an_mpi_that_grants_no_threads_gets_none(sh, stages):
    # The standard's profiling interface lets a program wrap any call.
    Path("single.c").write_text("""#include <mpi.h>
        int MPI_Init_thread(int *count, char ***words, int required, int *provided) {
          return PMPI_Init_thread(count, words, MPI_THREAD_SINGLE, provided);
        }""")
    stages("cube --patches 3", "--manufactured")
    sh("mpicc -shared -fPIC single.c -o single.so")
    solve = "ieti-solve a.mesh a.system a.primal --threads 4 -o b.solution"
    assert "allows no threads" not in sh(f"{MPIRUN} -n 2 {solve}").stderr
    assert "each rank runs one and not 4" in sh(f"{MPIRUN} -x LD_PRELOAD=$PWD/single.so -n 2 {solve}").stderr
    assert report(sh, "b.solution")["energy"] == pytest.approx(report(sh, "a.solution")["energy"], rel=1e-7)


def test_a_build_without_mpi_says_so(sh, stages):
    stages("cube")
    plain = Path(os.environ["PLAIN_BIN"])
    said = sh(f"{MPIRUN} -n 3 '{plain}/ieti-solve' a.mesh a.system a.primal -o x", 2).stderr
    assert said.count("\n") == 1 and "--features mpi" in said and not Path("x").exists()


@pytest.mark.parametrize(
    "analysis",
    ["", "harmonic.frequency = 500", "transient.times = [0.001]", "periodic = { frequency = 500, points = 8 }"],
)
@pytest.mark.parametrize("turn", ["", "[coils.turn]\nshape = 'solid'\nregions = ['ring']\nnodes = ['a', 0]"])
def test_any_number_of_ranks_gives_one_process_circuit(sh, stages, analysis, turn):
    Path("c.toml").write_text(f"""{analysis}
        geometry = {{ unit = 'mm', air = 'open', rings = [{{ region = 'ring', radius = [9, 14], z = [4, 6] }}] }}
        regions.ring.conductivity = 5.8e7
        circuit.netlist = '''V1 b 0 DC 2 AC 2 SIN(0 2 500)\nR1 b a 0.5'''
        [coils.main]
        shape = 'circular'
        inner_radius = 9
        outer_radius = 14
        height = 0.5
        turns = 30
        resistance = 0.1
        nodes = ['a', 0]
        {turn}""")
    stages("c.toml --level 2 --set mesh.find_symmetry=true --subdomains 6", "")
    expected = report(sh, "a.solution")
    sh(f"{MPIRUN} -n 3 ieti-solve a.mesh a.system a.primal -o b.solution")
    found = json.loads(sh(f"{MPIRUN} -n 2 postproc a.mesh b.solution --format json").stdout)
    for key in ("currents", "losses"):
        assert found[key] == pytest.approx(expected[key], rel=1e-4)
