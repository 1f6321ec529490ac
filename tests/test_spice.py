"""Circuits and subcircuits beside ngspice."""

import json
from pathlib import Path

import numpy as np
import pytest

COILS = """
[geometry]
unit = "mm"
air = "open"
rings = [{ region = "core", radius = [0, 8], z = [-30, 30] }]
[regions.core]
mu_r = 300
[coils.main]
shape = "circular"
inner_radius = 9
outer_radius = 15
height = 40
turns = 300
resistance = 1.5
"""
SECOND = """
[coils."second $(x)\\n.end"]
shape = "circular"
center = [0, 0, 26]
inner_radius = 9
outer_radius = 12
height = 6
turns = 20
resistance = 0.05
current = 0
"""
DIODE = ".model dd D(IS=1e-9 N=1.5 RS=0.05)\n"
RECTIFIER = """V1 in q SIN(0 24 50)
D1 p out dd
D2 q out dd
D3 0 p dd
D4 0 q dd
C1 out 0 470u
R1 out 0 30
R2 q 0 100k
R3 in p 10k
"""
BOOST = """V1 in 0 12
Vg g 0 PULSE(0 5 0 1u 1u 1m 4m)
S1 p 0 g 0 m
D1 p out dd
C1 out 0 100u IC=5
R1 out 0 200
R2 p 0 10k
"""
SWITCH = ".model m SW(VT=2.5 RON=0.1 ROFF=1meg)\n"


def ngspice(sh, netlist, analysis, vectors):
    """The columns of the vectors, each after one of the abscissa."""
    control = f".control\n{analysis}\nwrdata out.txt {vectors}\nquit\n.endc\n.end\n"
    Path("deck.cir").write_text(f"deck\n{netlist}.options reltol=1e-4 method=gear\n{control}")
    sh("ngspice -n -b deck.cir")
    return np.loadtxt("out.txt", ndmin=2)


@pytest.mark.parametrize("netlist", [RECTIFIER + DIODE, BOOST + SWITCH + DIODE], ids=["rectifier", "boost"])
@pytest.mark.parametrize("conductivity", [0, 1e-3], ids=["lumped", "on the mesh"])
def test_a_linear_coil_with_diodes_and_switches_gives_ngspices_waves(sh, netlist, conductivity):
    times = [0.0045, 0.0125, 0.0168, 0.0365]
    Path("alone.toml").write_text(COILS + "current = 1\n")
    sh("cotree alone.toml --accuracy 0.0005 --spice coil.lib")
    waves = ngspice(sh, f".include coil.lib\nVm in m 0\nX1 m p coil\n{netlist}", "tran 2u 37m uic", "i(Vm) v(out)")
    assert waves[-1, 0] > times[-1]

    case = f"{COILS}nodes = ['in', 'p']\n[circuit]\nnetlist = '''{netlist}'''\n[transient]\ntimes = {times}\n"
    Path("c.toml").write_text(case)
    report = json.loads(sh(f"cotree c.toml --set regions.core.conductivity={conductivity} --format json").stdout)
    for (key, name), column in [(("currents", "main"), 1), (("voltages", "C1"), 3)]:
        expected = np.interp(times, waves[:, 0], waves[:, column])
        found = [instant[key][name] for instant in report["series"]]
        np.testing.assert_allclose(found, expected, rtol=0, atol=0.003 * abs(expected).max())


def test_the_means_of_a_lightly_loaded_rectifier_are_within_their_uncertainty_of_ngspices(sh):
    netlist = RECTIFIER.replace("R1 out 0 30", "R1 out 0 500") + DIODE
    Path("alone.toml").write_text(COILS + "current = 1\n")
    sh("cotree alone.toml --accuracy 0.0005 --spice coil.lib")
    deck = f".include coil.lib\nVm in m 0\nX1 m p coil\n{netlist}"
    times, current, _, voltage = ngspice(sh, deck, "tran 10u 2 1.98 10u uic", "i(Vm) v(out)").T

    case = f"{COILS}nodes = ['in', 'p']\n[circuit]\nnetlist = '''{netlist}'''\n[periodic]\nfrequency = 50\n"
    Path("c.toml").write_text(case)
    report = json.loads(sh("cotree c.toml --format json").stdout)
    mean_square, mean = (np.trapezoid(wave, times) / np.ptp(times) for wave in (current**2, voltage))
    for key, name, expected in [("currents_rms", "main", np.sqrt(mean_square)), ("voltages_mean", "C1", mean)]:
        assert abs(report[key][name] - expected) <= report["uncertainty"][key][name] <= 0.01 * expected


@pytest.mark.parametrize("sweep", ["", "--sweep harmonic.frequency=10,30,100,300,1e3,3e3,1e4,3e4"])
def test_ngspice_gives_the_subcircuit_the_impedances_of_two_coils_on_solid_steel(sh, sweep):
    Path("c.toml").write_text(COILS + "current = 1\n" + SECOND + "[harmonic]\nfrequency = 550\n")
    common = "cotree c.toml --set regions.core.conductivity=2e6 --format json"
    sh(f"{common} {sweep} --spice 'two coils.lib'; mv 'two coils.lib' coils.lib")
    for frequency in [10, 55, 550, 17000] if sweep else [550]:
        report = json.loads(sh(f"{common} --set harmonic.frequency={frequency} --set outputs.inductance=true").stdout)
        expected = np.array(report["resistance"]) + np.diag([1.5, 0.05]), np.array(report["inductance"])
        for driven, node in enumerate("ab"):
            netlist = f".include coils.lib\nX1 a 0 b 0 two_coils\nI1 0 {node} DC 0 AC 1\n"
            row = ngspice(sh, netlist, f"ac lin 1 {frequency} {frequency}", "v(a) v(b)")[0]
            for found, matrix in zip([row[[1, 4]], row[[2, 5]] / (2 * np.pi * frequency)], expected, strict=True):
                scale = np.sqrt(matrix[driven, driven] * np.diag(matrix))
                assert (abs(found - matrix[driven]) < 0.01 * scale).all(), (frequency, found, matrix[driven])
