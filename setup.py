"""Compiles every .pyx file in the package.

KMEDIAN_CHECKED=1 turns on Cython's bounds checks. KMEDIAN_ABI3=1 builds against the stable ABI,
so that one wheel serves every CPython from 3.11. A free-threaded Python has no such ABI, so it
ignores that setting and gets a wheel for its own version.
"""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

HEADERS = sorted(Path("kmedian").rglob("*.h"))
CHECKED = os.environ.get("KMEDIAN_CHECKED") == "1"
FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
ABI3 = os.environ.get("KMEDIAN_ABI3") == "1" and not FREE_THREADED
# Each kind of build has its own folder, since neither Cython nor setuptools sees a changed switch.
BUILD = "build/" + ("checked" if CHECKED else "fast") + ("-abi3" if ABI3 else "")
# Cython's memoryview code, once instead of in each module. It enters sys.modules under its last
# name alone, so that name must be one that nobody else would use.
SHARED = "kmedian._kernels._kmedian_runtime"

# Set here because a user's CFLAGS replace Python's own. Contraction into fused multiply-adds
# would make results differ between CPUs.
UNIX_FLAGS = ["-O1" if CHECKED else "-O3", "-ffp-contract=off", "-fno-math-errno"]
MSVC_FLAGS = ["/O2", "/fp:precise"]
# By the ending of a module's name, the flags of its instruction set for MSVC and for the others.
X86_FLAGS = {
    "avx2": (["/arch:AVX2"], ["-mavx2"]),
    "avx512": (["/arch:AVX512"], ["-mavx512bw", "-mavx512vl"]),
}


def vector_flags(name: str, platform: str, msvc: bool) -> list[str] | None:
    """A module's own flags, or None if it is for x86-64 and no part of the target is that."""
    ending = name.rpartition("_")[2]
    if ending not in X86_FLAGS:
        return []
    flags = X86_FLAGS[ending][0 if msvc else 1]
    if platform.startswith("macosx"):
        target = os.environ.get("ARCHFLAGS") or platform
        # A universal binary is compiled for ARM as well, which must not see the flags.
        has_intel = "x86_64" in target or "universal" in target
        return [word for flag in flags for word in ("-Xarch_x86_64", flag)] if has_intel else None
    return flags if "x86_64" in platform or "amd64" in platform else None


class BuildKernels(build_ext):
    """Gives each compiler its own flags. Only a build in place keeps its symbols, for profilers."""

    def finalize_options(self) -> None:
        # Set here, since Cython 3.1.0 drops the settings of its shared module.
        for extension in self.distribution.ext_modules:
            extension.define_macros = [("Py_LIMITED_API", "0x030B0000")] if ABI3 else []
            extension.py_limited_api = ABI3
        super().finalize_options()

    def run(self) -> None:
        self.keep_symbols = bool(self.inplace or self.debug or CHECKED)
        if self.editable_mode:
            # An editable install would build in a new temporary folder, and so compile all again.
            self.build_lib, self.build_temp = f"{BUILD}/editable/lib", f"{BUILD}/editable/temp"
        super().run()

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        own = {one.name: vector_flags(one.name, self.plat_name, msvc) for one in self.extensions}
        self.extensions = [one for one in self.extensions if own[one.name] is not None]
        for extension in self.extensions:
            common = MSVC_FLAGS if msvc else UNIX_FLAGS
            extension.extra_compile_args = common + (own[extension.name] or [])
            if not msvc:
                extension.libraries = ["m"]
                extension.extra_compile_args.append("-g1" if self.keep_symbols else "-g0")
            if not (msvc or self.keep_symbols):
                extension.extra_link_args = ["-Wl,-x" if "macosx" in self.plat_name else "-s"]
        super().build_extensions()


def describe(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=sorted({path.parent.as_posix() for path in HEADERS}),
        depends=[path.as_posix() for path in HEADERS],
    )


sources = {".".join(path.with_suffix("").parts): path for path in Path("kmedian").rglob("*.pyx")}
sources[SHARED] = Path(*SHARED.split(".")).with_suffix(".c")

setup(
    cmdclass={"build_ext": BuildKernels},
    options={
        "build": {"build_base": BUILD},
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if ABI3 else {},
    },
    ext_modules=cythonize(
        [describe(name, source) for name, source in sorted(sources.items())],
        build_dir=BUILD,
        # Where workers are not forked, each would run this file again.
        nthreads=os.cpu_count() if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            # Calls share only cost sources, which change after they are built only under a lock.
            "freethreading_compatible": True,
        },
    ),
)
