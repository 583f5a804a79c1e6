import os
from pathlib import Path

import pytest

import configs

# Set before anything loads liblsl, and inherited by every child: fake EEG never reaches the lab's network.
os.environ["LSLAPICFG"] = str(configs.FOLDER / "lsl_api.cfg")
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

os.environ.setdefault("MNE_USE_NUMBA", "false")  # compiling its head models takes longer than they run

from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["STREAMER_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real recordings in ../shared/data, which are not distributed with the project")
    return folder


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """The table of a simulated cohort: 24 subjects, 40 s at 250 Hz."""
    from replay.simulator import write_cohort

    return write_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="session")
def model_file(cohort, tmp_path_factory):
    """A mi-kernel model of `cohort`."""
    import streamer

    path = tmp_path_factory.mktemp("model") / "simulated.model"
    streamer.train(cohort).save(path)
    return path
