"""Snapshots, beams, hierarchies and grids as h5py, NumPy, ASE and VTK write them.

`KIND FOLDER` writes the files of one kind, and prints as JSON what each should read as. Particles are `rows()`, and
grids and hierarchies sample `ramp`. `specimens test/formats/hdf5` writes the small files of the quick tests.
"""
import itertools
import json
import sys
from typing import Any, Iterator

import h5py
import numpy as np

Case = dict[str, Any]
TYPES = ["<f4", ">f4", "<f8", ">f8"]
LAYOUTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "chunked": {"chunks": True},
    "packed": {"compression": "gzip", "shuffle": True, "fletcher32": True},
}
SHAPE, ORIGIN, SPACING = (3, 5, 19), np.array([-1.1, 2.2, 0.35]), np.array([0.3, 0.4, 0.7])


def ramp(shape: tuple, origin: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    x, y, z = (origin[axis] + spacing[axis] * index for axis, index in enumerate(np.indices(shape)))
    return x + 10 * y - 100 * z + x * y * z / 3


def rows(count: int) -> np.ndarray:
    """x, y, z and a mass, all exact in single precision. The later half have the mass 3."""
    i = np.arange(count)
    return np.column_stack([i / 8, (7 * i) % 11 - 5, -(i % 13) / 4, np.where(i < count // 2, 1 + i % 5, 3)])


def name_of(stem: str, dtype: str, layout: str) -> str:
    return f"{stem}_{'big' if dtype[0] == '>' else 'little'}_{dtype[1:]}_{layout}"


def write_gadget(path: str, part: np.ndarray, gas: int, dtype: str, layout: str, **options: Any) -> None:
    """Gas has its masses in an array, and the other type in the table."""
    files, total = options.pop("files", 1), options.pop("total", [gas, len(part) - gas])
    with h5py.File(path, "w", **options) as file:
        file.create_group("Header").attrs.update(
            NumPart_ThisFile=np.array([gas, len(part) - gas, 0, 0, 0, 0], f"{dtype[0]}u4"),
            NumPart_Total=np.array([*total, 0, 0, 0, 0], f"{dtype[0]}u8"),
            MassTable=np.array([0, 3, 0, 0, 0, 0], dtype),
            BoxSize=np.array(20, dtype),
            NumFilesPerSnapshot=np.array(files, f"{dtype[0]}i4"),
        )
        file.create_group("RuntimePars").attrs["PeriodicBoundariesOn"] = 1
        arrays = {"0/Coordinates": part[:gas, :3], "0/Masses": part[:gas, 3], "1/Coordinates": part[gas:, :3]}
        for name, values in arrays.items():
            if len(values):
                file.create_dataset(f"PartType{name}", data=values.astype(dtype), **LAYOUTS[layout])


def gadget(folder: str) -> Iterator[Case]:
    count = 100_000
    truth, gas = rows(count), count // 2
    for dtype, layout in itertools.product(TYPES, LAYOUTS):
        name = name_of("snap", dtype, layout) + ".hdf5"
        write_gadget(f"{folder}/{name}", truth, gas, dtype, layout)
        yield {"name": name, "count": count}
    for name, options in {"latest.h5": {"libver": "latest"}, "userblock.h5": {"userblock_size": 2048}}.items():
        write_gadget(f"{folder}/{name}", truth, gas, "<f8", "packed", **options)
        yield {"name": name, "count": count}

    write_gadget(f"{folder}/unwritten.h5", truth, gas, "<f8", "plain")
    with h5py.File(f"{folder}/unwritten.h5", "a") as file:
        file.create_dataset("PartType1/Masses", (gas,), "f4")
    yield {"name": "unwritten.h5", "count": count}

    parts = [(truth[:7], 7), (truth[7:-9], gas - 7), (truth[-9:], 0)]
    for i, (part, own) in enumerate(parts):
        write_gadget(f"{folder}/split.{i}.hdf5", part, own, ">f8", "chunked", files=3, total=[gas, gas])
    yield {"name": "split.1.hdf5", "count": count}
    # SWIFT joins such files by one of virtual datasets.
    with h5py.File(f"{folder}/joined.hdf5", "w") as file, h5py.File(f"{folder}/split.0.hdf5") as first:
        first.copy("Header", file)
        file["Header"].attrs.update(NumPart_ThisFile=[gas, gas], NumFilesPerSnapshot=1)
        first.copy("RuntimePars", file)
        for kind, sizes in enumerate([[7, gas - 7, 0], [0, gas - 9, 9]]):
            name, virtual = f"PartType{kind}/Coordinates", h5py.VirtualLayout((gas, 3), ">f8")
            for i, (start, size) in enumerate(zip(np.cumsum([0, *sizes]), sizes)):
                if size:
                    virtual[start:start + size] = h5py.VirtualSource(f"split.{i}.hdf5", name, (size, 3))
            file.create_virtual_dataset(name, virtual)
    yield {"name": "joined.hdf5", "count": count}


def write_openpmd(path: str, truth: np.ndarray, dtype: str, layout: str) -> None:
    """In mm from offsets in cm, with a constant charge, weights, a lost particle first, and a second species."""
    padded = np.vstack([[9, 9, 9, 9], truth])
    with h5py.File(path, "w") as file:
        file.attrs.update(openPMD=np.bytes_("1.1.0"), basePath=np.bytes_("/data/%T/"), particlesPath="particles/")
        species = file.create_group("data/100/particles/electrons")

        def record(name: str, values: Any, unit: float = 1) -> None:
            if np.isscalar(values):
                species.create_group(name).attrs.update(value=np.array(values, dtype), shape=[len(padded)])
            else:
                species.create_dataset(name, data=values.astype(dtype), **LAYOUTS[layout])
            species[name].attrs["unitSI"] = unit

        for i, (axis, offset) in enumerate(zip("xyz", [50, 25 * (np.arange(len(padded)) % 3), 0])):
            record(f"position/{axis}", 1000 * padded[:, i] - 10 * offset, 1e-3)
            record(f"positionOffset/{axis}", offset, 1e-2)
        record("charge", 2, 0.125)
        species["charge"].attrs.update(macroWeighted=0, weightingPower=1.0)
        record("weighting", 4 * padded[:, 3])
        species["particleStatus"] = np.array([0, *[1] * len(truth)], f"{dtype[0]}i2")
        file["data/100/particles/ions/position/x"] = [1.0]


def openpmd(folder: str) -> Iterator[Case]:
    for dtype, layout in itertools.product(TYPES, LAYOUTS):
        name = name_of("beam", dtype, layout) + ".h5"
        write_openpmd(f"{folder}/{name}", rows(70_000), dtype, layout)
        yield {"name": name, "count": 70_000, "options": {"variable": "electrons"}}


def numpy(folder: str) -> Iterator[Case]:
    truth = rows(1000)
    for dtype, order in itertools.product(TYPES, "CF"):
        stem, table = name_of("table", dtype, order), np.array(truth, dtype, order=order)
        np.save(f"{folder}/{stem}.npy", table)
        np.save(f"{folder}/{stem}_turned.npy", table.T)
        np.save(f"{folder}/{stem}_records.npy", np.rec.fromarrays(table.T[::-1], names="mass,z,y,x", aligned=True))
        np.savez(f"{folder}/{stem}.npz", mass=table[:, 3], pos=np.array(table[:, :3], order=order), vel=table[:, 1:])
        np.savez_compressed(f"{folder}/{stem}_apart.npz", **dict(zip("xyzq", table.T)))
        for end in [".npy", "_turned.npy", "_records.npy", ".npz", "_apart.npz"]:
            yield {"name": stem + end, "count": 1000}


def atoms(folder: str) -> Iterator[Case]:
    import ase.io

    truth = rows(40)
    crystal = ase.Atoms("OH" * 20, truth[:, :3], charges=truth[:, 3], cell=[20, 20, 20], pbc=True)
    crystal.write(f"{folder}/plain.xyz")
    crystal.set_momenta(truth[:, 1:])
    crystal.new_array("Z", crystal.numbers)
    ase.io.write(f"{folder}/frames.extxyz", [crystal, crystal[:3]])
    yield from ({"name": name, "count": 40} for name in ["plain.xyz", "frames.extxyz"])


def write_chombo(path: str, dtype: str, layout: str, ghosts: int, padded: bool, fine: int = 4) -> None:
    """Three levels with the ratios 2 and `fine`. `rho` is the second of two components."""
    patches = [((3, 3, 5), (4, 5, 7)), ((6, 4, 8), (8, 5, 9))]
    levels = [
        (0.5, 2, [((0, 0, 0), (3, 5, 7)), ((4, 0, 0), (7, 5, 7))]),
        (0.25, fine, [((2, 2, 4), (9, 7, 11))]),
        (0.25 / fine, 1, [(np.multiply(lo, fine), np.multiply(end, fine) - 1) for lo, end in patches]),
    ]
    whole = f"{dtype[0]}i4"
    names = [f"{end}_{axis}" for end in ["lo", "hi"] for axis in "ijk"]
    box = np.dtype({"names": names, "formats": [whole] * 6, "itemsize": 28 if padded else 24})
    vector = np.dtype([(f"intvect{axis}", whole) for axis in "ijk"])
    with h5py.File(path, "w") as file:
        file.attrs.update(num_levels=3, num_components=2, time=0.0, iteration=0)
        file.attrs.update(component_0=np.bytes_("other"), component_1=np.bytes_("rho"))
        file.create_group("Chombo_global").attrs.update(SpaceDim=3, testReal=0.0)
        for i, (dx, ratio, boxes) in enumerate(levels):
            level = file.create_group(f"level_{i}")
            domain = np.array((0, 0, 0, *(round(edge / dx) - 1 for edge in (4, 3, 4))), box)
            level.attrs.update(dx=np.array(dx, dtype), ref_ratio=ratio, prob_domain=domain, time=0.0, dt=1.0)
            level["boxes"] = np.array([(*lo, *hi) for lo, hi in boxes], box)
            blocks = []
            for lo, hi in boxes:
                rho = ramp(tuple(np.subtract(hi, lo) + 1), (np.array(lo) + 0.5) * dx, np.full(3, dx))
                grown = np.pad(rho, ghosts, constant_values=999).ravel("F")
                blocks.append(np.concatenate([-grown, grown]))
            level.create_dataset("data:datatype=0", data=np.concatenate(blocks).astype(dtype), **LAYOUTS[layout])
            level["data:offsets=0"] = np.cumsum([0, *map(len, blocks)])
            level.create_group("data_attributes").attrs.update(
                comps=2,
                ghost=np.array((3, 3, 3), vector),
                outputGhost=np.array((ghosts,) * 3, vector),
                objectType=np.bytes_("FArrayBox"),
            )


def chombo(folder: str) -> Iterator[Case]:
    """Each with the mass that yt finds in the first. That has one ratio, as yt needs, and the mass is the same."""
    import yt

    names = []
    for i, (dtype, layout) in enumerate(itertools.product(TYPES[::-1], LAYOUTS)):
        names.append(name_of("plot", dtype, layout) + ".3d.hdf5")
        write_chombo(f"{folder}/{names[-1]}", dtype, layout, ghosts=(i + 1) % 3, padded=i % 2 == 1)
    write_chombo(f"{folder}/plot.3d.hdf5", "<f8", "plain", ghosts=1, padded=False, fine=2)
    yt.set_log_level(50)
    plot = yt.load(f"{folder}/plot.3d.hdf5")
    assert plot.index.max_level == 2
    cells = plot.all_data()
    mass = float((cells["chombo", "rho"].d * cells["index", "cell_volume"].to("code_length**3").d).sum())
    yield from ({"name": name, "mass": mass, "options": {"variable": "rho"}} for name in ["plot.3d.hdf5", *names])


def crystals(folder: str) -> Iterator[Case]:
    import ase.io
    from ase.calculators.vasp import VaspChargeDensity
    from ase.io.xsf import write_xsf

    rho = ramp(SHAPE, np.zeros(3), SPACING)
    crystal = ase.Atoms("OH", [[0, 0, 0], [0.3, 0.2, 1]], cell=SPACING * SHAPE, pbc=True)
    for name, spin in itertools.product(["CHGCAR", "CHG"], [False, True]):
        density = VaspChargeDensity(None)
        density.atoms, density.chg, density.chgdiff = [crystal], [-rho if spin else rho], [rho] if spin else []
        density.write(f"{folder}/{name}_{spin}", name.lower())
        yield {"name": f"{name}_{spin}", "options": {"variable": "spin" if spin else "total"}}
    for repeated in [0, 1]:
        with open(f"{folder}/crystal_{repeated}.xsf", "w") as file:
            write_xsf(file, [crystal], data=np.pad(rho, (0, repeated), "wrap"))
        yield {"name": f"crystal_{repeated}.xsf"}


def vtk(folder: str) -> Iterator[Case]:
    from vtkmodules import vtkCommonDataModel as model, vtkIOLegacy, vtkIOParallelXML, vtkIOXML
    from vtkmodules.util.numpy_support import numpy_to_vtk

    for is_image, on_cells, dtype in itertools.product([True, False], [False, True], ["f4", "f8"]):
        points, corner = np.add(SHAPE, on_cells), ORIGIN - on_cells * SPACING / 2
        data = model.vtkImageData() if is_image else model.vtkRectilinearGrid()
        data.SetDimensions(*points)
        if is_image:
            data.SetOrigin(*corner)
            data.SetSpacing(*SPACING)
        for i, axis in enumerate("" if is_image else "XYZ"):
            steps = corner[i] + SPACING[i] * np.arange(points[i])
            getattr(data, f"Set{axis}Coordinates")(numpy_to_vtk(steps.astype(dtype), deep=True))
        rho = ramp(SHAPE, ORIGIN, SPACING).ravel("F").astype(dtype)
        for name, values in {"a flow": np.column_stack([-rho, rho, 2 * rho]), "rho": rho}.items():
            array = numpy_to_vtk(values, deep=True)
            array.SetName(name)
            array.SetComponentName(0, "first")  # The legacy writer then adds a METADATA block.
            (data.GetCellData() if on_cells else data.GetPointData()).AddArray(array)

        writers = {}
        for binary, version in itertools.product([1, 2], [42, 51]):
            writer = writers[f"{binary}_{version}.vtk"] = vtkIOLegacy.vtkDataSetWriter()
            writer.SetFileType(binary)
            writer.SetFileVersion(version)
        kind, end = ("ImageData", "vti") if is_image else ("RectilinearGrid", "vtr")
        # A reader gives each piece its own part, with ghosts, where data in memory would be written whole.
        whole, writer = f"{folder}/whole.{end}", getattr(vtkIOXML, f"vtkXML{kind}Writer")()
        writer.SetInputData(data)
        writer.SetFileName(whole)
        assert writer.Write()
        for mode, order, prefix in itertools.product([0, 1, 2], [0, 1], ["", "P"]):
            writer = getattr(vtkIOParallelXML if prefix else vtkIOXML, f"vtkXML{prefix}{kind}Writer")()
            writers[f"{mode}_{order}.{prefix.lower()}{end}"] = writer
            writer.SetDataMode(mode)
            writer.SetByteOrder(order)
            writer.SetCompressorType((mode + order) % 3)
            if prefix:
                writer.SetNumberOfPieces(3)
                writer.SetEndPiece(2)
                writer.SetGhostLevel(order)
        for end, writer in writers.items():
            name = f"{kind}_{on_cells}_{dtype}_{end}"
            source = getattr(vtkIOXML, f"vtkXML{kind}Reader")()
            source.SetFileName(whole)
            writer.SetInputConnection(source.GetOutputPort())
            writer.SetFileName(f"{folder}/{name}")
            assert writer.Write()
            yield from ({"name": name, "options": {"variable": variable}} for variable in ["rho", "a flow_y"])


def quirks(folder: str) -> Iterator[Case]:
    """One particle of charge 4 at (1, 2, 3), with what else codes write. Each has a `doubt`, a `refusal` or neither."""
    place = np.array([[1.0, 2, 3]])
    header = {"NumPart_ThisFile": [0, 1], "MassTable": [0, 4.0], "BoxSize": 8.0}
    snapshot = {"Header": header, "PartType1/Coordinates": place}
    beam = {"/": {"openPMD": "1.1.0", "basePath": "/data/%T/", "particlesPath": "particles/"}}
    species = "data/0/particles/e"
    beam |= {f"{species}/position/{axis}": place[:, i] for i, axis in enumerate("xyz")}
    beam[f"{species}/charge"] = {"value": 4.0}
    in_cm = {f"{species}/position/{axis}": 100 * place[:, i] for i, axis in enumerate("xyz")}
    sheet = {f"position/{axis}": place[0, i] + np.array([0, 1e-9]) for i, axis in enumerate("xyz")}
    stretched = {"PERIODIC": "", "LONG_X": 2.0, "LONG_Z_BITS": 1.0}
    walls = np.array([b"open", b"periodic"])
    cases: dict[str, tuple[dict, Case]] = {
        "flat": (snapshot | {"PartType1/Coordinates": place[0]}, {}),
        "comoving": (snapshot | {"Header/": {"Redshift": 3.0}}, {"doubt": "redshift 3"}),
        "physical": (snapshot | {"Header/": {"Redshift": 3.0, "ComovingIntegrationOn": 0}}, {}),
        "two_masses": (snapshot | {"Header/": {"MassTable": [0, 9]}, "PartType1/Masses": [4]}, {"doubt": "differ"}),
        "neutrinos": (snapshot | {"PartType1/Weights": [0.1]}, {"doubt": "Weights"}),
        "plane": (snapshot | {"Config": {"TWODIMS": ""}}, {"refusal": "2D"}),
        "long": (snapshot | {"Config": stretched}, {"periodic": {"x": 16, "y": 8, "z": 4}}),
        "tall": (snapshot | {"Config": {"PERIODIC": "", "GRAVITY_TALLBOX": 0.0}}, {"periodic": {"y": 8, "z": 8}}),
        "record_unit": (beam | in_cm | {f"{species}/position": {"unitSI": 0.01}}, {}),
        "empty_species": (beam | {"data/0/particles/b/position/x": np.zeros(0)}, {}),
        "ions": (beam | {f"{species}/ionizationLevel": [2]}, {"doubt": "ionizationLevel"}),
        "delayed": (sheet | {"charge": {"value": 4.0}, "timeOffset": [0, 1e-9]}, {"doubt": "flat sheet"}),
        "walls": (beam | {"data/0/meshes": {"fieldBoundary": walls}}, {"doubt": "--periodic"}),
    }
    for name, (content, expected) in cases.items():
        with h5py.File(f"{folder}/{name}.h5", "w") as file:
            for path, value in content.items():
                if isinstance(value, dict):
                    file.require_group(path).attrs.update(value)
                else:
                    file[path] = value
        yield {"name": f"{name}.h5", **expected}


def specimens(folder: str) -> Iterator[Case]:
    write_gadget(f"{folder}/snapshot.hdf5", rows(4), 2, ">f4", "packed")
    write_openpmd(f"{folder}/beam.h5", rows(4), "<f8", "plain")
    write_chombo(f"{folder}/plot.hdf5", "<f4", "packed", ghosts=1, padded=True)
    yield from ()


if __name__ == "__main__":
    print(json.dumps(list(globals()[sys.argv[1]](sys.argv[2]))))
