import os
from pathlib import Path

import pytest
from gnuradio.golaycs.cli.installation.locations import package_folder
from gnuradio.golaycs.support.threads import use_one_blas_thread

pytest_plugins = ["supervision", "benches"]
use_one_blas_thread()
# The copies that tests install, and runs under another HOME, find the kernels there too.
os.environ.setdefault("GOLAYCS_CACHE", str(package_folder() / "__pycache__/kernels"))
# Hundreds of commands are started, and each would compile the package's Python anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("needs the reference material in ../shared, which belongs to others")
    return folder


@pytest.fixture(scope="session")
def new_home(tmp_path_factory):
    """Makes home folders that share only Companion's parsed block files, which take seconds."""
    parsed = tmp_path_factory.mktemp("parsed_blocks")

    def make():
        home = tmp_path_factory.mktemp("home")
        (home / ".cache/gnuradio").mkdir(parents=True)
        for name in "grc_gnuradio", "gnuradio/grc":  # the latter in later releases
            (home / ".cache" / name).symlink_to(parsed)
        return home

    return make
