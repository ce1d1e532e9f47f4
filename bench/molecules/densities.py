"""Writes electron densities from Psi4, with their exact potentials on the van der Waals surface.

Usage: python3 densities.py FOLDER [NAME ...]. Each molecule gets a folder with a cube file for each
spacing, and exact.json. Folders that are complete are kept.
"""
import json
import os
import subprocess
import sys

# Name: method, basis, net charge, atoms in angstrom. The priors of the core fit were chosen on those before acetate.
MOLECULES: dict[str, tuple[str, str, int, str]] = {
    "hydrogen-sulfide": ("scf", "cc-pvdz", 0, "S 0 0 .103; H 0 .962 -.824; H 0 -.962 -.824"),
    "sulfur-dioxide": ("scf", "6-31g*", 0, "S 0 0 .364; O 0 1.237 -.364; O 0 -1.237 -.364"),
    "dichloromethane": ("scf", "6-31g*", 0, "C 0 0 .76; Cl .2 1.46 -.21; Cl -.2 -1.46 -.21;"
                        "H -.89 .12 1.37; H .89 -.12 1.37"),
    "ammonium": ("scf", "cc-pvdz", 1, "N 0 0 0; H .59 .59 .59; H -.59 -.59 .59; H -.59 .59 -.59; H .59 -.59 -.59"),
    "formate": ("scf", "aug-cc-pvdz", -1, "C 0 0 .31; O .3 1.09 -.21; O -.3 -1.09 -.21; H 0 0 1.45"),
    "iodomethane": ("scf", "def2-svp", 0, "I 0 0 .33; C 0 0 -1.81; H 0 1.03 -2.14; H .89 -.52 -2.14;"
                    "H -.89 -.52 -2.14"),
    "bromomethane": ("scf", "def2-svp", 0, "Br 0 0 .42; C .1 0 -1.52; H .1 1.03 -1.86; H 1 -.52 -1.81;"
                     "H -.77 -.52 -1.9"),
    "methanol": ("b3lyp", "6-31g*", 0, "C -.047 .665 0; O -.047 -.759 0; H -1.093 .975 0; H .438 1.08 .893;"
                 "H .438 1.08 -.893; H .875 -1.049 0"),
    "sodium-chloride": ("scf", "def2-svp", 0, "Na .3 .2 -1.4; Cl -.1 0 .92"),
    "urea": ("scf", "sto-3g", 0, "C 0 0 .14; O 0 0 1.36; N 0 1.15 -.61; N 0 -1.15 -.61; H .1 2.02 -.1;"
             "H -.1 1.17 -1.61; H -.1 -2.02 -.1; H .1 -1.17 -1.61"),
    "phosphate": ("scf", "3-21g", -3, "P 0 0 0; O .9 .9 .9; O -.9 -.9 .9; O -.9 .9 -.9; O .9 -.9 -.9"),
    "zinc-fluoride": ("scf", "def2-svp", 0, "Zn 0 0 0; F .5 .3 1.64; F -.5 -.3 -1.64"),
    "thiophene": ("scf", "6-31g", 0, "S 0 0 1.19; C 0 1.24 -.01; C 0 -1.24 -.01; C 0 .71 -1.27; C 0 -.71 -1.27;"
                  "H 0 2.28 .28; H 0 -2.28 .28; H 0 1.32 -2.17; H 0 -1.32 -2.17"),
    "chlorine-fluoride": ("pbe", "cc-pvtz", 0, "Cl .1 .2 .55; F -.2 -.1 -1.02"),
    "acetate": ("scf", "6-31+g*", -1, "C 0 0 .2; O .1 1.12 .78; O -.1 -1.12 .78; C 0 0 -1.35; H 1.02 -.1 -1.73;"
                "H -.43 .93 -1.74; H -.59 -.84 -1.73"),
    "methanethiol": ("scf", "6-311g**", 0, "C -.05 1.15 0; S -.05 -.66 .03; H 1.28 -.83 .1; H -1.09 1.46 0;"
                     "H .43 1.55 .89; H .43 1.55 -.89"),
    "silicon-oxide": ("scf", "cc-pvdz", 0, "Si .1 .2 .53; O -.2 0 -.94"),
    "magnesium-water": ("scf", "def2-svp", 2, "Mg .1 0 -1.1; O 0 .1 .85; H 0 .88 1.43; H 0 -.68 1.43"),
    "hydrogen-selenide": ("scf", "cc-pvdz", 0, "Se 0 0 .06; H .2 1.03 -.95; H -.2 -1.03 -.95"),
    "silver-chloride": ("scf", "def2-svp", 0, "Ag .2 .1 .6; Cl -.1 0 -1.67"),
    "potassium-fluoride": ("scf", "6-31g*", 0, "K .2 .1 .7; F -.1 0 -1.46"),
    "phosphonium": ("scf", "6-31g*", 1, "P 0 0 0; H .8 .8 .8; H -.8 -.8 .8; H -.8 .8 -.8; H .8 -.8 -.8"),
}
SPACINGS: list[float] = [0.2, 0.25, 0.3, 0.4]

INPUT: str = """
import json, os
import numpy as np
molecule m {{
{charge} 1
{atoms}
symmetry c1
no_com
no_reorient
}}
set basis {basis}
set scf_type {integrals}
set dft_spherical_points 110
set dft_radial_points 50
e, wfn = energy('{method}', return_wfn=True)

# Bondi's radii, in angstrom.
radii = dict(H=1.2, C=1.7, N=1.55, O=1.52, F=1.47, NA=2.27, P=1.8, S=1.8, CL=1.75, ZN=1.39, BR=1.85, I=1.98,
             MG=1.73, SI=2.1, K=2.75, SE=1.9, AG=1.72)
bohr = 0.529177210903
centres = m.geometry().np
sizes = np.array([radii[m.symbol(n).upper()] for n in range(m.natom())]) / bohr
n = np.arange(40)
z = 1 - (2 * n + 1) / 40
sphere = np.c_[np.sqrt(1 - z * z) * np.cos(2.399963 * n), np.sqrt(1 - z * z) * np.sin(2.399963 * n), z]
points = np.vstack([centre + size * sphere for centre, size in zip(centres, sizes)])
points = points[(np.linalg.norm(points[:, None] - centres, axis=2) > sizes - 1e-9).all(axis=1)]
np.savetxt('grid.dat', points * bohr)
oeprop(wfn, 'GRID_ESP')

for h in {spacings}:
    psi4.set_options(dict(cubeprop_tasks=['density'], cubic_grid_spacing=[h, h, h]))
    cubeprop(wfn)
    os.rename('Dt.cube', '%g.cube' % h)
    for name in 'Da', 'Db', 'Ds':
        os.remove(name + '.cube')
density = 2 * wfn.Da().np
attraction = float((density * core.MintsHelper(wfn.basisset()).ao_potential().np).sum())
exact = dict(charge={charge}, attraction=attraction, points=points.tolist(), esp=np.loadtxt('grid_esp.dat').tolist())
json.dump(exact, open('exact.json', 'w'))
"""


def make(folder: str, name: str) -> None:
    method, basis, charge, atoms = MOLECULES[name]
    os.makedirs(folder, exist_ok=True)
    text = INPUT.format(method=method, basis=basis, charge=charge, atoms=atoms.replace(";", "\n"),
                        integrals="pk", spacings=json.dumps(SPACINGS))
    with open(os.path.join(folder, "input.dat"), "w") as file:
        file.write(text)
    subprocess.run(["psi4", "-n", "1", "input.dat"], cwd=folder, check=True)


if __name__ == "__main__":
    for molecule in sys.argv[2:] or MOLECULES:
        target = os.path.join(sys.argv[1], molecule)
        if not os.path.exists(os.path.join(target, "exact.json")):
            make(target, molecule)
