"""Other programs' view of the formats.

`read READER PATH` prints what a reader finds, as JSON: one row of x, y, z and the values for each sample.
`write FOLDER` has the same programs write the test function, and prints the names of the files.
"""
import itertools
import json
import sys

import numpy as np

Rows = list[list[float]]


def positions(shape: tuple, origin: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.asarray(origin) + np.indices(shape).reshape(3, -1).T @ np.asarray(steps)


def rows(origin: np.ndarray, steps: np.ndarray, *arrays: np.ndarray) -> Rows:
    columns = [array.ravel() for array in arrays]
    return np.column_stack([positions(arrays[0].shape, origin, steps), *columns]).tolist()


def read_npy(path: str) -> Rows:
    array = np.load(path)
    return rows([-1.1, 2.2, 0.35], np.diag([0.3, 0.4, 0.7]), *(array if array.ndim == 4 else [array]))


def read_npz(path: str) -> Rows:
    file = np.load(path)
    steps = np.diag(file["spacing"]) if file["spacing"].ndim == 1 else file["spacing"]
    return rows(file["origin"], steps, *(file[name] for name in file if file[name].ndim == 3))


def read_ase(path: str) -> Rows:
    from ase.io.cube import read_cube
    from ase.units import Bohr

    with open(path) as file:
        cube = read_cube(file)
    assert cube["atoms"].numbers.tolist() == [8]
    assert np.allclose(cube["atoms"].positions / Bohr, [[1, 2, 3]])
    steps = cube["atoms"].cell[:] / np.array(cube["data"].shape)[:, None]
    return rows(cube["origin"] / Bohr, steps / Bohr, cube["data"])


def read_griddata(path: str) -> Rows:
    from gridData import Grid

    grid = Grid(path)
    return rows(grid.origin, np.diag(grid.delta), grid.grid)


def read_mrcfile(path: str) -> Rows:
    import mrcfile

    assert mrcfile.validate(path, print_file=sys.stderr)
    with mrcfile.open(path) as file:
        return rows(file.header.origin.tolist(), np.diag(file.voxel_size.tolist()), file.data.T)


def read_gemmi(path: str) -> Rows:
    """The centre of the density, and its integral."""
    import gemmi

    file = gemmi.read_ccp4_map(path)
    box, values = file.get_extent(), np.array(file.grid)
    cell = np.array(file.grid.unit_cell.parameters[:3])
    steps = cell / [file.header_i32(word) for word in (8, 9, 10)]
    corner = cell * [box.minimum.x, box.minimum.y, box.minimum.z]
    points = positions(values.shape, corner, np.diag(steps))
    return [[*np.average(points, axis=0, weights=values.ravel()), float(values.sum(dtype="f8") * steps.prod())]]


def image_rows(image: object) -> Rows:
    on_points = image.GetPointData().GetArray(0)
    if on_points:
        return [[*image.GetPoint(i), *on_points.GetTuple(i)] for i in range(image.GetNumberOfPoints())]
    on_cells = image.GetCellData().GetArray(0)
    found, bounds = [], [0.0] * 6
    for i in range(image.GetNumberOfCells()):
        image.GetCellBounds(i, bounds)
        found.append([*np.reshape(bounds, (3, 2)).mean(axis=1), *on_cells.GetTuple(i)])
    return found


def read_vti(path: str) -> Rows:
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    reader = vtkXMLImageDataReader()
    reader.SetFileName(path)
    reader.Update()
    return image_rows(reader.GetOutput())


def load_amr(path: str) -> object:
    from vtkmodules.vtkIOXML import vtkXMLUniformGridAMRReader

    reader = vtkXMLUniformGridAMRReader()
    reader.SetFileName(path)
    reader.SetMaximumLevelsToReadByDefault(0)
    reader.Update()
    return reader.GetOutput()


def read_vthb(path: str) -> Rows:
    amr, found, bounds = load_amr(path), [], [0.0] * 6
    for level in range(amr.GetNumberOfLevels()):
        for box in range(amr.GetNumberOfDataSets(level)):
            amr.GetBounds(level, box, bounds)
            assert np.allclose(bounds, amr.GetDataSet(level, box).GetBounds()), "the index and a block disagree"
            found += image_rows(amr.GetDataSet(level, box))
    return found


def read_yt(path: str) -> Rows:
    import yt

    yt.set_log_level(50)
    plot = yt.load(path)
    found = []
    for grid in plot.index.grids:
        found += rows((grid.LeftEdge + grid.dds / 2).d, np.diag(grid.dds.d), *(grid[f].d for f in plot.field_list))
    volume = plot.all_data()["index", "cell_volume"].sum().to("code_length**3")
    assert np.isclose(volume.d, plot.domain_width.prod().d), "the uncovered cells do not tile the domain"
    return found


def write_all(folder: str) -> list[str]:
    import mrcfile
    from gridData import Grid
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

    shape, origin, spacing = (3, 5, 19), [-1.1, 2.2, 0.35], [0.3, 0.4, 0.7]
    x, y, z = positions(shape, origin, np.diag(spacing)).T
    rho = (x + 10 * y - 100 * z + x * y * z / 3).reshape(shape)
    np.savez(f"{folder}/plain.npz", rho=np.asfortranarray(rho), origin=origin, spacing=spacing, note=np.array("text"))
    np.savez_compressed(f"{folder}/deflated.npz", rho=rho.astype(">f8"), origin=origin, spacing=np.diag(spacing))
    Grid(rho, origin=origin, delta=spacing).export(f"{folder}/grid.dx")
    with mrcfile.new(f"{folder}/grid.mrc.gz", rho.T.astype("f4"), compression="gzip") as file:
        file.voxel_size, file.header.origin = tuple(spacing), tuple(origin)
    names = ["plain.npz", "deflated.npz", "grid.dx", "grid.mrc.gz"]

    image = vtkImageData()
    image.SetDimensions(shape)
    image.SetOrigin(origin)
    image.SetSpacing(spacing)
    image.GetPointData().SetScalars(numpy_to_vtk(rho.ravel("F"), deep=True))
    modes = ["Ascii", "Binary", "Appended"]
    for mode, codec, other, pieces in itertools.product(modes, ["None", "ZLib", "LZ4"], [0, 1], [1, 3]):
        names.append(f"{mode}_{codec}_{other}_{pieces}.vti")
        writer = vtkXMLImageDataWriter()
        getattr(writer, f"SetDataModeTo{mode}")()
        getattr(writer, f"SetCompressorTypeTo{codec}")()
        writer.SetByteOrder(other)
        writer.SetHeaderType(64 if other else 32)
        writer.SetEncodeAppendedData(other)
        writer.SetNumberOfPieces(pieces)
        writer.SetBlockSize(512)
        writer.SetFileName(f"{folder}/{names[-1]}")
        writer.SetInputData(image)
        assert writer.Write()
    return names


if __name__ == "__main__":
    command, *arguments = sys.argv[1:]
    print(json.dumps(write_all(*arguments) if command == "write" else globals()[f"read_{arguments[0]}"](arguments[1])))
