"""Builds the kernels. KMEDIAN_CHECKED=1 turns on Cython's bounds checks."""

import os
import platform
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("kmedian/_kernels")
CHECKED = os.environ.get("KMEDIAN_CHECKED") == "1"
# Cython's memoryview code, once instead of in each module. It enters sys.modules under its last
# name alone, so that name must be one that nobody else would use.
SHARED = "kmedian._kernels._kmedian_runtime"
TARGET = (os.environ.get("ARCHFLAGS") or sysconfig.get_platform() or platform.machine()).lower()
HAS_AVX2_BUILD = "x86_64" in TARGET or "amd64" in TARGET

# Set here because a user's CFLAGS replace Python's own. Contraction into fused multiply-adds
# would make results differ between CPUs.
FLAGS = {
    "unix": ["-O3", "-ffp-contract=off", "-fno-math-errno"],
    "msvc": ["/O2", "/fp:precise"],
}
AVX2_FLAGS = {"unix": ["-mavx2"], "msvc": ["/arch:AVX2"]}


class BuildKernels(build_ext):
    """Gives each compiler its own flags."""

    def build_extensions(self) -> None:
        kind = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        for extension in self.extensions:
            extension.extra_compile_args = list(FLAGS[kind])
            if extension.name.endswith("_avx2"):
                extension.extra_compile_args += AVX2_FLAGS[kind]
        super().build_extensions()


headers = [path.as_posix() for path in KERNELS.glob("*.h")]
extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix()],
        include_dirs=[str(KERNELS)],
        depends=headers,
    )
    for path in sorted(Path("kmedian").rglob("*.pyx"))
    if HAS_AVX2_BUILD or not path.stem.endswith("_avx2")
]

setup(
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        [*extensions, Extension(SHARED, [(KERNELS / "_kmedian_runtime.c").as_posix()])],
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
