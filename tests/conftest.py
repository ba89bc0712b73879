import logging

import pytest
from hypothesis import settings

# No deadline: whichever example runs first may have to wait for the kernels to compile.
settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def parts_folder(tmp_path_factory):
    """Commands keep their finished parts here, not in the user's cache."""
    folder = tmp_path_factory.mktemp("parts")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CORNERWAVE_PARTS_DIR", str(folder))
        yield folder


@pytest.fixture(scope="session")
def loopback():
    """Starts a dask cluster that listens on this machine only, and has no dashboard."""
    from distributed import LocalCluster

    return lambda workers, processes=False: LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # else its health pages take port 8787
        silence_logs=logging.CRITICAL,
    )


def pytest_sessionstart(session):
    """Compiles once, before the workers start, or each of them would."""
    if session.config.getoption("numprocesses", None) and not hasattr(session.config, "workerinput"):
        from cornerwave.rays.warm_up import compile_kernels

        compile_kernels(diffuse=True)


def pytest_addoption(parser):
    parser.addoption("--towns", type=int, default=3, help="generated towns of each kind to test the laws on")


def pytest_generate_tests(metafunc):
    if "town_seed" in metafunc.fixturenames:
        metafunc.parametrize("town_seed", range(metafunc.config.getoption("towns")))
