import pytest

import freepoisson as fp


@pytest.fixture(params=["shared memory", "pipes"])
def transport(request, monkeypatch):
    if request.param == "pipes":
        monkeypatch.setenv("FREEPOISSON_SHARED_MEMORY", "0")


@pytest.fixture(scope="session", autouse=True)
def native_kernels():
    """The library takes the native kernels only once they have been built."""
    assert fp.solve_particles([[0, 0, 0]], 1).backend == "native"
