"""Does the job of the Wheels workflow on the given Pythons, without containers.

It follows cibuildwheel's settings in the pyproject.toml of the current folder. For each Python it
builds a wheel, unless an earlier one serves, and runs the test step in a new environment that has
only the wheel and `test-requires`. A Python whose name ends in .exe runs under Wine.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
import tomllib
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from tempfile import TemporaryDirectory

# A setting that is not listed here is refused, since this job would differ from the real one.
FOLLOWED = {"environment", "test-environment", "test-sources", "test-requires", "test-command"}
CHOOSING = {"build", "archs", "overrides", "select"}
# Variables with these beginnings would bring the caller's packages or switches into the job.
WITHHELD = ("PYTHON", "KMEDIAN_", "VIRTUAL_ENV")

# Prints cibuildwheel's name for the Python that runs it, such as cp314t-manylinux_x86_64.
IDENTIFY = """
import sys, sysconfig
system, _, machine = sysconfig.get_platform().partition("-")
if system == "linux":
    is_musl = "musl" in sysconfig.get_config_var("EXT_SUFFIX")
    system = "musllinux" if is_musl else "manylinux"
threading = "t" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
print(f"cp3{sys.version_info[1]}{threading}-{system}_{machine}")
"""


def as_list(value: str | list[str]) -> list[str]:
    return value.split() if isinstance(value, str) else value


def matches(identifier: str, patterns: str | list[str]) -> bool:
    return any(fnmatch(identifier, pattern) for pattern in as_list(patterns))


def settings_for(identifier: str, table: dict) -> dict:
    """Return cibuildwheel's settings for one build, with the overrides that select it applied."""
    overrides = table.get("overrides", [])
    unknown = set(table).union(*overrides) - FOLLOWED - CHOOSING
    if unknown:
        sys.exit(f"{Path(__file__).name} cannot follow {', '.join(sorted(unknown))}; teach it to")
    if not matches(identifier, table.get("build", "*")):
        sys.exit(f"cibuildwheel's settings build no wheel for {identifier}")
    settings = dict(table)
    for override in overrides:
        if matches(identifier, override["select"]):
            settings.update(override)
    return settings


def serves(wheel: Path, identifier: str) -> bool:
    """Whether cibuildwheel would test this wheel on that Python, instead of building another."""
    python, _, platform = identifier.partition("-")
    abi, platforms = wheel.stem.split("-")[-2:]
    if platforms != "any" and platforms.startswith("win") != platform.startswith("win"):
        return False
    return abi in (python, "none") or (abi == "abi3" and not python.endswith("t"))


@dataclass
class Python:
    """An interpreter, with the environment variables that its commands get."""

    program: Path
    variables: dict[str, str]

    @property
    def is_windows(self) -> bool:
        return self.program.suffix == ".exe"

    def identifier(self) -> str:
        printed = subprocess.check_output(
            self._native([self.program, "-c", IDENTIFY]),
            env=self.variables,
            input=b"",
            stderr=subprocess.STDOUT,
        )
        return printed.decode().split()[-1]

    def pip(self, *arguments: str | Path) -> None:
        self._run([self.program, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments])

    def shell(self, command: str, folder: Path) -> None:
        if self.is_windows:
            # Wine would escape the quotes in an argument, so the command goes into a file.
            script = folder.with_suffix(".bat")
            script.write_text(f"@{command}\n@exit /b %errorlevel%\n")
            self._run(["cmd", "/c", windows_path(script)], folder)
        else:
            self._run(["sh", "-c", command], folder)

    def new_environment(self, folder: Path, more_variables: dict[str, str]) -> "Python":
        """Make a virtual environment, and return its Python, which is first on its path."""
        self._run([self.program, "-m", "venv", folder])
        variables = self.variables | more_variables
        if self.is_windows:
            variables["WINEPATH"] = windows_path(folder / "Scripts")
            return Python(folder / "Scripts" / "python.exe", variables)
        variables["PATH"] = f"{folder / 'bin'}:{variables['PATH']}"
        return Python(folder / "bin" / "python", variables)

    def _native(self, command: list) -> list:
        return ["wine", *command] if self.is_windows else command

    def _run(self, command: list, folder: Path | None = None) -> None:
        # Under Wine, Python starts only if its three standard streams are pipes or a terminal.
        with subprocess.Popen(
            self._native(command),
            cwd=folder,
            env=self.variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:
            process.stdin.close()
            while output := process.stdout.read1():
                sys.stdout.buffer.write(output)
                sys.stdout.buffer.flush()
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def copy_files(paths: list[str], folder: Path) -> None:
    """Copy what git does not ignore under these paths, so that no earlier build comes along."""
    # An empty repository reads .gitignore too, so the project need not be a clone.
    with TemporaryDirectory() as repository:
        subprocess.run(["git", "init", "--quiet", "--bare", repository], check=True)
        git = ["git", "--git-dir", repository, "--work-tree", "."]
        names = subprocess.check_output(
            [*git, "ls-files", "-z", "--others", "--exclude-standard", *paths], text=True
        )
    folder.mkdir()
    for name in names.split("\0"):
        if os.path.isfile(name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(name, folder / name)


def build_wheel(python: Python, work: Path) -> Path:
    if python.is_windows:
        sys.exit("no wheel can be built under Wine; pass one with --wheel")
    copy_files(["."], work / "source")
    python.pip("wheel", "--no-deps", "--wheel-dir", work / "built", work / "source")
    return next((work / "built").glob("*.whl"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="+", type=Path, help="paths, as .ci/python prints them")
    parser.add_argument(
        "--wheel", action="append", default=[], type=Path, help="test this wherever it serves"
    )
    options = parser.parse_args()
    table = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["cibuildwheel"]
    variables = {name: os.environ[name] for name in os.environ if not name.startswith(WITHHELD)}
    wheels = [wheel.absolute() for wheel in options.wheel]
    failed = []

    with TemporaryDirectory() as temporary:
        for number, program in enumerate(options.pythons):
            started = time.monotonic()
            work = Path(temporary, str(number))
            work.mkdir()
            identifier = Python(program.absolute(), variables).identifier()
            print(f"\n== The wheel job for {identifier}", flush=True)
            settings = settings_for(identifier, table)
            base = Python(program.absolute(), variables | settings.get("environment", {}))
            try:
                python = base.new_environment(work / "venv", settings.get("test-environment", {}))
                wheel = next((wheel for wheel in wheels if serves(wheel, identifier)), None)
                if wheel is None:
                    # pip keeps the build tools apart, so the environment stays empty.
                    wheel = build_wheel(python, work)
                    wheels.append(wheel)
                print(f"Testing {wheel.name}", flush=True)
                requirements = as_list(settings.get("test-requires", []))
                python.pip("install", "--no-compile", wheel, *requirements)
                copy_files(as_list(settings["test-sources"]), work / "tests")
                python.shell(settings["test-command"], work / "tests")
            except subprocess.CalledProcessError as error:
                print(error)
                failed.append(identifier)
            print(f"{identifier} took {time.monotonic() - started:.0f} s", flush=True)
    if failed:
        sys.exit(f"FAILED: the wheel job for {', '.join(failed)}")


if __name__ == "__main__":
    main()
