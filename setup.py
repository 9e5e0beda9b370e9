"""Build the Cython kernels. VANDERNET_DEBUG=1 turns their bounds checks on."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

DEBUG = os.environ.get("VANDERNET_DEBUG") == "1"
BUILD = "build/debug" if DEBUG else "build"
PACKAGE = Path("vandernet")
SHARED = "vandernet._cyutility"  # Cython's own run time, compiled once for all kernels

Path(BUILD).mkdir(parents=True, exist_ok=True)


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            # A fused multiply-add rounds differently, and results must not
            # depend on the CPU. MSVC does not fuse under its default /fp:precise.
            # A loop with a square root is vectorised only if that need not set errno.
            flags = ["-O1", "-g1"] if DEBUG else ["-O3", "-g0"]
            for extension in self.extensions:
                extension.extra_compile_args += [*flags, "-ffp-contract=off", "-fno-math-errno"]
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


setup(
    options={"build": {"build_base": BUILD}},
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        [
            Extension(
                ".".join(source.with_suffix("").parts),
                [source.as_posix()],
                include_dirs=[str(PACKAGE / "_base"), str(source.parent)],
                depends=[header.as_posix() for header in sorted(PACKAGE.rglob("*.h"))],
            )
            for source in sorted(PACKAGE.rglob("*.pyx"))
        ]
        + [Extension(SHARED, [f"{BUILD}/_cyutility.c"])],
        shared_utility_qualified_name=SHARED,
        build_dir=f"{BUILD}/c",
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": False,
        },
    ),
)
