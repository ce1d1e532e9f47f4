import contextlib
import json
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

import freepoisson as fp

ROOT = Path(__file__).resolve().parents[2]
H2 = ROOT / "examples/h2/density.cube.gz"

LIBRARY = """
import { readFileSync } from 'node:fs';
import * as fp from 'freepoisson';
import { read } from 'freepoisson/io';
const given = JSON.parse(readFileSync(0, 'utf8'), (_, one) => (one?.array ? Float64Array.from(one.array) : one));
const result = await (async (%s) => { %s })(...given);
console.log(JSON.stringify(result, (_, value) => (value instanceof Float64Array ? [...value] : value)));
"""


def library(code, **given):
    """Runs JavaScript on the library itself. Arrays go as text that keeps every bit."""
    text = json.dumps(list(given.values()), default=lambda array: {"array": array.astype(float).ravel().tolist()})
    command = ["node", "--input-type=module", "-e", LIBRARY % (", ".join(given), code)]
    return json.loads(subprocess.run(command, input=text, cwd=ROOT, text=True, stdout=-1, check=True).stdout)


def assert_same(found, expected):
    assert np.array_equal(np.ravel(found), np.ravel(expected))


def cloud(shape, spacing, origin=None, width=1.0):
    """A Gaussian around zero. By default that is a little off the grid's middle."""
    origin = [-(n - 1.3) * spacing / 2 for n in shape] if origin is None else origin
    x, y, z = np.meshgrid(*[start + spacing * np.arange(n) for n, start in zip(shape, origin)], indexing="ij")
    return np.exp(-(x**2 + y**2 + z**2) / width**2)


def nested():
    boxes = [[((24, 26, 28), 0.4, (-4.6, -5.0, -5.4))], [((8, 16, 16), 0.2, (x, -1.5, -1.5)) for x in (-1.5, 0.1)]]
    return fp.Hierarchy([[fp.Grid(cloud(*box), *box[1:]) for box in level] for level in boxes], centering="cell")


def as_js(data):
    if isinstance(data, fp.Hierarchy):
        return {"centering": data.centering, "levels": [[as_js(box) for box in level] for level in data.levels]}
    return {"shape": data.shape, "spacing": data.spacing, "origin": data.origin, "values": data.values}


def flat(hierarchy):
    if isinstance(hierarchy, dict):
        return np.concatenate([box["values"] for level in hierarchy["levels"] for box in level])
    return np.concatenate([box.values.ravel() for level in hierarchy.levels for box in level])


def fails(code, match, function, *args, **options):
    with pytest.raises(fp.FreePoissonError, match=match) as caught:
        function(*args, **options)
    assert caught.value.code == code


def start_script(code, env=(), **options):
    start = "import os, sys, time, numpy as np, freepoisson as fp\nfrom support import *\n"
    path = os.pathsep.join([str(ROOT / "python"), str(Path(__file__).parent)])
    return subprocess.Popen(
        [sys.executable, "-u", "-W", "error", "-c", start + textwrap.dedent(code)],
        env={**os.environ, "PYTHONPATH": path, **dict(env)},
        stdout=subprocess.PIPE,
        text=True,
        **options,
    )


def run_script(code, env=()):
    """In a Python of its own, which must end well and print no complaint."""
    with start_script(code, env, stderr=subprocess.PIPE) as script:
        try:
            printed, complaints = script.communicate(timeout=200)
        finally:
            script.kill()
    assert (script.returncode, complaints) == (0, "")
    return printed


def own_server():
    children = []
    for task in os.listdir("/proc/self/task"):
        with contextlib.suppress(OSError):
            children += Path(f"/proc/self/task/{task}/children").read_text().split()
    [server] = children
    return int(server)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def segments_of(pid="self"):
    return Path(f"/proc/{pid}/maps").read_text().count("memfd:freepoisson")


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
