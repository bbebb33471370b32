"""The wheel job sees what cibuildwheel's test step would see, and fails when that would."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CI = Path(__file__).parents[1] / ".ci"
pytestmark = pytest.mark.skipif(
    not ((CI / "wheel_job.py").exists() and shutil.which("git") and sys.platform == "linux"),
    reason="needs a checkout on Linux",
)

WHEEL = {
    "toy.py": "",
    "toy-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: toy\nVersion: 1\n",
    "toy-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "toy-1.dist-info/RECORD": "",
}
SETTINGS = """
[tool.cibuildwheel]
environment = { CHOICE = "general" }
test-sources = ["check.py"]
test-command = "python check.py"
"""


def run_job(folder, check, more_settings=""):
    """Run the job on a project whose one test is the program `check`."""
    (folder / "pyproject.toml").write_text(SETTINGS + more_settings)
    (folder / "check.py").write_text(check)
    with zipfile.ZipFile(folder / "toy-1-py3-none-any.whl", "w") as wheel:
        for name, text in WHEEL.items():
            wheel.writestr(name, text)
    return subprocess.run(
        [sys.executable, CI / "wheel_job.py", sys.executable, "--wheel", wheel.filename],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(Path(pytest.__file__).parents[1])},
        capture_output=True,
        text=True,
    )


@pytest.mark.slow
def test_a_test_that_needs_a_package_of_the_callers_fails_the_job(tmp_path):
    done = run_job(tmp_path, "import toy\nimport pytest")
    assert done.returncode == 1
    assert "No module named 'pytest'" in done.stdout


@pytest.mark.slow
def test_the_job_has_only_the_test_sources_and_the_overrides_that_select_it(tmp_path):
    overrides = """
        [[tool.cibuildwheel.overrides]]
        select = "cp3*linux*"
        environment = { CHOICE = "linux" }
        [[tool.cibuildwheel.overrides]]
        select = "*-win_*"
        environment = { CHOICE = "windows" }
    """
    done = run_job(tmp_path, "import os\nprint(os.environ['CHOICE'], os.listdir())", overrides)
    assert done.returncode == 0
    assert "linux ['check.py']" in done.stdout


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('test-extras = ["plot"]', "cannot follow test-extras"),
        ('build = "cp27-*"', "build no wheel for cp3"),
    ],
)
def test_the_job_refuses_to_differ_from_cibuildwheel(tmp_path, setting, words):
    done = run_job(tmp_path, "", setting)
    assert done.returncode == 1
    assert words in done.stderr


def test_every_version_up_to_the_newest_release_is_tried(tmp_path):
    versions = "".join(f'  "version": "{name}",\n' for name in ("3.13.9", "3.17.0rc1", "3.16.2"))
    fake = tmp_path / "micromamba"
    fake.write_text(f"#!/bin/sh\necho '{versions}'\n")
    fake.chmod(0o755)
    variables = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "XDG_CACHE_HOME": str(tmp_path)}
    listed = subprocess.check_output([CI / "python", "versions"], env=variables, text=True)
    assert listed.split() == ["3.11", "3.12", "3.13", "3.14", "3.15", "3.16"]
