"""Results equal the library's, bit for bit."""

import pickle

import numpy as np
import pytest
from support import H2, as_js, assert_same, cloud, flat, library, nested

import freepoisson as fp

pytestmark = pytest.mark.filterwarnings("ignore::freepoisson.FreePoissonWarning")

POINTS = np.array([[0.3, -0.2, 0.1], [1.0, 2.0, 3.0], [40.0, 0.0, -9.0]])
GRID = """
    const s = await fp.solve(grid, options);
    return { ...s, field: s.field().map(({ values }) => values), at: [s.potentialAt(points), s.fieldAt(points)] };"""


def assert_grid(solution, expected):
    assert_same(solution.potential, expected["potential"]["values"])
    assert_same(solution.field(), expected["field"])
    assert_same(solution.potential_at(POINTS), expected["at"][0])
    assert_same(solution.field_at(POINTS), expected["at"][1])
    for name in ("energy", "charge", "method", "backend", "warnings"):
        assert getattr(solution, name) == expected[name]
    assert solution.error_estimate == expected["errorEstimate"]


def layouts_of(values):
    wide = np.zeros([2 * n + 1 for n in values.shape])
    wide[1::2, 1::2, 1::2] = values
    unaligned = np.frombuffer(b" " + values.tobytes(), float, offset=1).reshape(values.shape)
    yield from (values, np.asfortranarray(values), wide[1::2, 1::2, 1::2], values[::-1].copy()[::-1], unaligned)
    yield np.asfortranarray(wide)[1::2, 1::2, 1::2]
    yield values.transpose(0, 2, 1).copy().transpose(0, 2, 1)
    yield from (values.astype(kind) for kind in (">f8", "f2", "f4", np.longdouble, "i2", "u8"))
    yield np.asfortranarray(values, ">f4")


@pytest.fixture(scope="module", params=[(9, 10, 11), (50, 53, 51)])
def whole_numbers(request):
    values = np.random.default_rng(1).integers(0, 100, request.param).astype(float)
    return values, library("return (await fp.solve(grid)).potential.values", grid=as_js(fp.Grid(values, 0.5)))


def test_any_layout_and_real_type(whole_numbers, transport):
    values, expected = whole_numbers
    with fp.Solver(values.shape, spacing=0.5) as solver:
        for given in layouts_of(values):
            assert_same(solver.solve(given).potential, expected)
            assert_same(given, values)
        for out in (np.empty(values.shape), np.empty(values.shape, order="F"), solver.empty()):
            assert solver.solve(values, out=out).potential is out
            assert_same(out, expected)
    assert_same(fp.solve(values.tolist(), spacing=0.5).potential, expected)


def test_an_array_that_several_threads_copy():
    values = np.random.default_rng(2).random((130, 128, 129))
    with fp.Solver(values.shape, 1, check_every=0) as solver:
        in_place = solver.empty()
        in_place[...] = values
        expected = solver.solve(in_place).potential
        for given in (values, np.asfortranarray(values)):
            assert_same(solver.solve(given, out=np.empty_like(given)).potential, expected)


MIRROR = {"axis": "z", "at": -0.125, "parity": "odd"}
WALLS = [{"axis": "x", "at": at, "parity": parity} for at, parity in ((-0.125, "odd"), (5.875, "even"))]


@pytest.mark.parametrize(
    "options, in_js",
    [
        ({"equation": "gravity", "G": np.float32(2), "threads": np.int64(2)}, {"G": 2, "threads": 2}),
        ({"method": "spectral", "screening": 0.5, "backend": "wasm"}, {}),
        ({"method": "mlc", "tolerance": 1e-4}, {}),
        ({"scheme": "paper", "method": "mlc", "mehrstellen": "density", "monopole_separation": False}, {}),
        ({"mirrors": [fp.Mirror(**MIRROR)]}, {"mirrors": [MIRROR]}),
        ({"mirrors": tuple(MIRROR.values())}, {"mirrors": [MIRROR]}),
        ({"mirrors": [WALLS[0], tuple(WALLS[1].values())], "periodic": {"y": True}}, {"mirrors": WALLS}),
        ({"periodic": {"x": True, "y": 6.25, "z": np.True_}}, {"periodic": {"x": True, "y": 6.25, "z": True}}),
        ({"equation": "si", "gamma": 3}, {}),
    ],
)
def test_options_of_a_grid(options, in_js):
    grid = fp.Grid(cloud((24, 25, 26), 0.25, width=0.8), 0.25)
    in_js = {name.replace("_s", "S"): value for name, value in {**options, **in_js}.items()}
    expected = library(GRID, grid=as_js(grid), options=in_js, points=POINTS)
    assert_grid(fp.solve(grid, **options), expected)
    assert_grid(fp.Solver(grid, **options).solve(grid.values), expected)


def test_skewed_cells_and_a_rescale(transport):
    steps = np.array([[0.3, 0.1, 0], [0, 0.3, 0], [0, 0.05, 0.4]])
    values = cloud((24, 25, 26), 0.3)
    code = GRID.replace(
        "const s = await fp.solve(grid, options);",
        """const solver = await fp.createSolver(grid);
        solver.rescale(grid.spacing.map((step) => step.map((x) => 2 * x)), [1, 2, 3]);
        const s = await solver.solve(grid.values);""",
    )
    solver = fp.Solver(values.shape, steps)
    solver.rescale(2 * steps, np.array([1, 2, 3]))
    assert_grid(solver.solve(values), library(code, grid=as_js(fp.Grid(values, steps.tolist())), points=POINTS))


def test_two_dimensions():
    values = cloud((40, 44, 1), 0.25)
    options = {"periodic": {"z": True}}
    solution = fp.solve(values[..., 0], spacing=0.25, **options)
    assert (solution.potential.shape, solution.field().shape) == ((40, 44), (3, 40, 44))
    assert_grid(solution, library(GRID, grid=as_js(fp.Grid(values, 0.25)), options=options, points=POINTS))
    assert_same(fp.Solver((40, 44), 0.25, **options).solve(values[..., 0]).potential, solution.potential)


def test_a_plane_takes_pairs():
    values, periodic = cloud((40, 44, 1), 0.25)[..., 0], {"z": True}
    expected = fp.solve(values, (0.5, 0.6, 0.5), (1, 2, 0), periodic=periodic)
    solver = fp.Solver(values.shape, np.array([0.25, 0.3]), periodic=periodic)
    solver.solve(fp.Grid(values, (0.25, 0.3), (0, 0)))
    solver.rescale([0.5, 0.6], (1, 2))
    for solution in (fp.solve(values, (0.5, 0.6), (1, 2), periodic=periodic), solver.solve(values)):
        assert solution.energy == pytest.approx(expected.energy, 1e-12)
        assert solution.potential_at([[9, 11.5]]) == pytest.approx(expected.potential_at([[9, 11.5, 0]]), 1e-12)


def test_fields_into_the_callers_arrays(transport):
    grid, options = fp.Grid(cloud((24, 25, 26), 0.3), 0.3), {"equation": "si", "gamma": 2}
    code = """const s = await fp.solve(grid, options);
        const fields = [s.field(), s.magneticField()].map((parts) => parts.map(({ values }) => values));
        return [...fields, s.magneticFieldAt(points)]"""
    electric, magnetic, at_points = library(code, grid=as_js(grid), options=options, points=POINTS)
    solver = fp.Solver(grid, **options)
    solution, shape = solver.solve(grid), (3, *grid.shape)
    for out in (None, np.empty(shape), np.empty(shape, order="F"), solver.empty(shape)):
        for method, expected in ((solution.field, electric), (solution.magnetic_field, magnetic)):
            found = method(out=out)
            assert found.shape == shape and (out is None or found is out)
            assert_same(found, expected)
    assert_same(solution.magnetic_field_at(POINTS), at_points)
    assert (solution.potential_at(POINTS[0]).shape, solution.field_at([POINTS] * 2).shape) == ((), (2, 3, 3))
    assert solution.potential_at([]).shape == (0,)


def test_a_hierarchy(transport):
    data = nested()
    code = "const s = await fp.solve(data); return { ...s, field: s.field(), at: s.fieldAt(points) }"
    expected = library(code, data=as_js(data), points=POINTS)
    solver, out = fp.Solver(data), nested()
    by_lists = solver.solve([[np.asfortranarray(box.values) for box in level] for level in data.levels], out=out)
    assert_same(flat(out), flat(expected["potential"]))
    for solution in (fp.solve(data), solver.solve(data), by_lists):
        assert solution.potential.levels[1][1].origin == pytest.approx(data.levels[1][1].origin)
        assert_same(flat(solution.potential), flat(expected["potential"]))
        assert_same([flat(part) for part in solution.field()], [flat(part) for part in expected["field"]])
        assert_same(solution.field_at(POINTS), expected["at"])
    components = [nested() for _ in range(3)]
    by_lists.field(out=components)
    assert_same([flat(part) for part in components], [flat(part) for part in expected["field"]])


@pytest.mark.parametrize(
    "count, options",
    [
        (0, {}),
        (9000, {"equation": "gravity", "softening": 0.01, "tolerance": 1e-3}),
        (300, {"softening": np.linspace(0, 0.2, 300), "periodic": {"x": 1.5}}),
        (300, {"deposit": "cic", "grid": {"shape": (20, 21, 22)}}),
        (300, {"equation": "si", "gamma": 10}),
    ],
)
def test_particles(count, options):
    random = np.random.default_rng(3)
    positions, charges = random.random((3, count)).T, random.random(count)
    code = """const s = await fp.solve({ positions, charges }, options);
        const grid = options.grid && { ...s.grid };
        return { ...s, grid, field: s.field(), at: s.potentialAt(points), b: options.gamma && s.magneticField() }"""
    expected = library(code, positions=positions, charges=charges, options=options, points=POINTS)
    solver = fp.ParticleSolver(positions, charges, check_every=0, **options)
    for solution in (fp.solve_particles(positions, charges, **options), solver.solve(fp.Particles(positions, charges))):
        assert (solution.interaction, solution.energy) == (expected["interaction"], expected["energy"])
        assert solution.field().shape == (count, 3)
        assert_same(solution.potential, expected["potential"])
        assert_same(solution.field(out=np.empty((3, count)).T), expected["field"])
        assert_same(solution.potential_at(POINTS), expected["at"])
    if "grid" in options:
        assert_same(solution.grid.values, expected["grid"]["values"])
    if "gamma" in options:
        assert_same(solution.magnetic_field(), expected["b"])


def test_particles_that_come_and_go_with_their_softening():
    solver = fp.ParticleSolver([[0, 0, 0]], 1, softening=[0.1], equation="coulomb")
    assert solver.solve([[0, 0, 0]] * 2, 1, softening=[0.1, 0.25]).potential == pytest.approx([4, 4])
    grid = fp.solve_particles([[0, 0, 0]], 6, equation="coulomb", interaction="exact", grid={
        "shape": (3, 3, 3), "spacing": 1, "origin": (1, 0, 0)}).grid
    assert grid.values[:, 0, 0] == pytest.approx([6, 3, 2])


def test_vorticity(transport):
    vorticity = np.stack([cloud((22, 24, 26), 0.3, width=width) for width in (0.7, 0.8, 0.9)])
    code = "const s = await fp.solveVorticity(parts); return { ...s, at: s.velocityAt(points) }"
    expected = library(code, parts=[as_js(fp.Grid(part, 0.3)) for part in vorticity], points=POINTS)
    planned = fp.VorticitySolver(vorticity.shape[1:], 0.3, check_every=2).solve(np.asfortranarray(vorticity))
    for flow in (fp.solve_vorticity(vorticity, spacing=0.3), planned):
        assert (flow.velocity.shape, flow.energy) == (vorticity.shape, expected["energy"])
        assert_same(flow.velocity, [part["values"] for part in expected["velocity"]])
        assert_same(flow.vector_potential, [part["values"] for part in expected["vectorPotential"]])
        assert_same(flow.velocity_at(POINTS), expected["at"])


def test_vorticity_over_a_wall():
    parts = [fp.Grid(cloud((22, 24, 26), 0.3, width=width), 0.3) for width in (0.7, 0.8, 0.9)]
    code = "return (await fp.solveVorticity(parts, { walls: [{ axis: 'z', at: -0.15 }] })).velocity"
    expected = library(code, parts=list(map(as_js, parts)))
    assert_same(fp.solve_vorticity(parts, walls=[("z", -0.15)]).velocity, [part["values"] for part in expected])


def test_vorticity_on_a_hierarchy():
    expected = library("return (await fp.solveVorticity([data, data, data])).velocity", data=as_js(nested()))
    for flow in (fp.solve_vorticity([nested()] * 3), fp.VorticitySolver(nested()).solve([nested()] * 3)):
        assert_same([flat(part) for part in flow.velocity], [flat(part) for part in expected])


def test_a_molecule():
    code = GRID.replace("fp.solve(grid, options)", "fp.solveEsp(await read(path), { charge: 0 })")
    expected = library(code, path=str(H2), points=POINTS)
    solution = fp.solve_esp(fp.read(H2), charge=0)
    assert_grid(solution, expected)
    assert solution.energy_parts == expected["energyParts"]
    assert (solution.cores or {}).get("surface_error") == expected.get("cores", {}).get("surfaceError")


def test_arrays_outlive_later_solves_the_solver_and_the_server(transport):
    values = cloud((30, 30, 30), 0.3)
    with fp.Solver(values.shape, 0.3) as solver:
        first = solver.solve(values)
        far = first.potential_at(POINTS)
        # More than can stay shared. A view alone holds each.
        views = [solver.solve(2.0**n * values).potential[1:] for n in range(100)]
        values[...] = 0
    field = first.field()
    assert_same(first.potential_at(POINTS), far)
    expected = first.potential[1:].copy(), field.copy()
    copied = pickle.loads(pickle.dumps(first))
    fp.shutdown()
    fp.solve(values + 1, 0.3).field()
    for n, view in enumerate(views):
        assert_same(view, 2.0**n * expected[0])
    assert_same(field, expected[1])
    assert_same(copied.potential, first.potential)
    assert (copied.energy, copied.warnings) == (first.energy, [])
