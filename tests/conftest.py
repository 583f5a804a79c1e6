import os
from contextlib import suppress
from pathlib import Path

import pytest

import configs
from streamer.threads import use_one_thread

# Set before anything loads liblsl, and inherited by every child: fake EEG never reaches the lab's network.
os.environ["LSLAPICFG"] = str(configs.FOLDER / "lsl_api.cfg")
use_one_thread()

os.environ.setdefault("MNE_USE_NUMBA", "false")  # compiling its head models takes longer than they run

from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def common(tmp_path_factory):
    """A folder that all of this run's workers share."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="session", autouse=True)
def private_cache(common):
    os.environ["STREAMER_CACHE"] = str(common / "cache")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real recordings in ../shared/data, which are not distributed with the project")
    return folder


@pytest.fixture(scope="session")
def cohort(common, tmp_path_factory):
    """The table of a simulated cohort: 24 subjects, 40 s at 250 Hz."""
    from replay.simulator import write_cohort

    if not (common / "cohort").exists():
        own = write_cohort(tmp_path_factory.mktemp("own") / "cohort").parent
        with suppress(OSError):  # another worker was quicker
            own.rename(common / "cohort")
    return common / "cohort" / "cohort.csv"


@pytest.fixture(scope="session")
def trained_file(cohort, common, tmp_path_factory):
    """Gives the file of a shipped config's model of `cohort`."""
    import streamer
    from tests.anatomy import write_anatomy

    def train(config):
        if not (path := common / f"{config}.model").exists():
            source = config == "fgmdm-source"
            settings = {"score.anatomy": str(write_anatomy(tmp_path_factory.mktemp("anatomy")))} if source else {}
            streamer.train(cohort, config, settings=settings).save(path)
        return path

    return train


@pytest.fixture(scope="session")
def model_file(trained_file):
    return trained_file("mi-kernel")
