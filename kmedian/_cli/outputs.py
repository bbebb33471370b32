"""Send a command's answer where its flags say."""

import io
import warnings
from argparse import Namespace
from functools import cache
from typing import Any

from kmedian._cli import exports, summary, terminal
from kmedian._cli.arguments import READ_OPTIONS, given
from kmedian._cli.service import Service
from kmedian._common.files import OutputFile
from kmedian._errors import InputError
from kmedian._readers.reading import Reading

PLOT_INCHES = (8, 6)
PLOT_DOTS_PER_INCH = 150


class Outputs:
    """The destinations of one command. Building it refuses those that cannot work."""

    def __init__(self, args: Namespace) -> None:
        self.args, self.is_sweep = args, args.command == "sweep"
        self.file = self.picture = None
        inputs = list(given(args, ("file", "candidates")).values())
        if args.output == "-" and args.json:
            raise InputError("--json and -o - both write to standard output; keep one")
        if args.output not in (None, "-"):
            suffixes = (".csv", ".json") if self.is_sweep else (".csv", ".geojson", ".json")
            self.file = OutputFile("-o", args.output, suffixes, inputs)
        if args.plot is not None:
            self.picture = OutputFile("--plot", args.plot, (".png", ".svg", ".pdf"), inputs)
            try:
                import kmedian.plot  # noqa: F401
            except ImportError as error:
                raise InputError(str(error)) from None
        if getattr(args, "proof", None) is not None:
            if args.proof == "-":
                raise InputError("--proof needs a file, since a log is not text; give it a name")
            log = OutputFile("--proof", args.proof, (), inputs)
            for other in (self.file, self.picture):
                if other and other.path == log.path:
                    raise InputError(f"{log.label} and {other.label} are one file; rename one")

    def check_against(self, reading: Reading) -> None:
        """Refuse a map of an input that has no coordinates."""
        geojson = self.file if self.file and self.file.suffix == ".geojson" else None
        drawn = geojson or (None if self.is_sweep else self.picture)
        if drawn and reading.customer_coordinates is None:
            raise InputError(
                f"{drawn.label} needs two coordinates for each point, and the input has no such "
                "columns; give points with lat and lon or x and y, or write a .csv with -o"
            )
        if geojson and not reading.geographic:
            remark = f"{geojson.label} keeps x and y as they are; set their projection in your GIS"
            terminal.note([remark], self.args.quiet)

    def deliver(self, reading: Reading, solutions: list[Any]) -> None:
        """Print and write everything. One destination that fails does not cost the others."""
        serve = cache(lambda: Service(reading, solutions[0]))

        @cache
        def text(suffix: str | None) -> str:
            if suffix == ".json":
                return exports.as_json(solutions, self.is_sweep, given(self.args, READ_OPTIONS))
            if self.is_sweep:
                return (
                    exports.sweep_csv(solutions) if suffix else summary.of_sweep(reading, solutions)
                )
            writers = {".csv": exports.as_csv, ".geojson": exports.as_geojson}
            return (writers[suffix] if suffix else summary.of_solution)(serve())

        printed = ".json" if self.args.json else ".csv" if self.args.output == "-" else None
        try:
            if self.file:
                self._save(self.file, text(self.file.suffix))
        finally:
            try:
                terminal.show(text(printed))
            finally:
                if self.picture:
                    self._draw(self.picture, reading, solutions)

    def _save(self, target: OutputFile, text: str) -> None:
        # Excel takes a CSV for UTF-8 only if it starts with a byte-order mark.
        marked = target.suffix == ".csv" and not text.isascii()
        with target.writing() as put:
            put(text.encode("utf-8-sig" if marked else "utf-8"))
        terminal.note([f"wrote {self.args.output}"], self.args.quiet)

    def _draw(self, target: OutputFile, reading: Reading, solutions: list[Any]) -> None:
        from matplotlib.figure import Figure

        from kmedian import plot

        figure = Figure(PLOT_INCHES, PLOT_DOTS_PER_INCH, layout="constrained")
        # Matplotlib warns of each character that its font lacks.
        with warnings.catch_warnings(record=True) as caught:
            if self.is_sweep:
                plot.sweep(solutions, ax=figure.add_subplot())
            else:
                plot.solution(
                    reading.instance,
                    solutions[0],
                    coordinates=reading.customer_coordinates,
                    center_coordinates=reading.center_coordinates,
                    geographic=reading.geographic,
                    ax=figure.add_subplot(),
                )
            figure.savefig(picture := io.BytesIO(), format=target.suffix[1:], bbox_inches="tight")
        with target.writing() as put:
            put(picture.getvalue())
        remarks = [f"{target.label}: {warning.message}" for warning in caught[:1]]
        terminal.note([*remarks, f"wrote {self.args.plot}"], self.args.quiet)
