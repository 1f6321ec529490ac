"""These tests run the commands on the PATH beside other programs: SciPy, VTK, meshio and Open MPI."""

import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def sh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "formats").symlink_to(ROOT / "formats")

    def run(script, status=0):
        command = ["bash", "-e", "-o", "pipefail", "-c", script]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def stages(sh):
    """Makes a.mesh to a.solution."""
    return lambda mesh, assemble="": sh(f"""
        mesh-gen {mesh} -o a.mesh; assemble a.mesh {assemble} -o a.system; tree-gauge a.mesh -o a.tree
        select-primal a.mesh a.tree -o a.primal; ieti-solve a.mesh a.system a.primal -o a.solution""")
