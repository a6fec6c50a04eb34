import os
from pathlib import Path

import pytest
from gnuradio.golaycs.cli.installation.locations import package_folder
from gnuradio.golaycs.support.threads import use_one_blas_thread

pytest_plugins = ["supervision", "benches"]
use_one_blas_thread()
# The copies that tests install, and runs under another HOME, find the kernels there too.
os.environ.setdefault("GOLAYCS_CACHE", str(package_folder() / "__pycache__/kernels"))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("needs the reference material in ../shared, which belongs to others")
    return folder
