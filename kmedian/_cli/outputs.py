"""Send a command's answer where its flags say."""

import io
import warnings
from argparse import Namespace
from functools import cache
from importlib import import_module
from typing import Any

from kmedian._api.silhouette import silhouettes
from kmedian._cli import exports, ranking, summary, terminal
from kmedian._cli.arguments import READ_OPTIONS, given
from kmedian._common.files import OutputFile
from kmedian._errors import InputError
from kmedian._instance.places import geo_module
from kmedian._readers.options import INPUTS
from kmedian._readers.reading import Reading
from kmedian._reports.geopackage import as_geopackage
from kmedian._reports.service import Service, require_places
from kmedian._reports.web_map import leaflet_folder, map_page

PLOT_INCHES = (8, 6)
PLOT_DOTS_PER_INCH = 150


class Outputs:
    """The destinations of one command. Building it refuses those that cannot work."""

    def __init__(self, args: Namespace) -> None:
        self.args, self.is_sweep = args, args.command == "sweep"
        self.is_ranking = args.command == "rank"
        self.file = self.picture = None
        inputs = list(given(args, ("file", *INPUTS)).values())
        if args.output == "-" and args.json:
            raise InputError("--json and -o - both write to standard output; keep one")
        if args.output not in (None, "-"):
            suffixes: tuple[str, ...] = (
                (".csv", ".json")
                if self.is_sweep or self.is_ranking
                else (".csv", ".geojson", ".json", ".gpkg")
            )
            self.file = OutputFile("-o", args.output, suffixes, inputs)
            if self.file.suffix == ".gpkg":
                geo_module("pyogrio")
        if getattr(args, "plot", None) is not None:
            suffixes = (".png", ".svg", ".pdf", *[".html"] * (not self.is_sweep))
            self.picture = OutputFile("--plot", args.plot, suffixes, inputs)
            try:
                leaflet_folder() if self.picture.suffix == ".html" else import_module(
                    "kmedian.plot"
                )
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
        """Refuse a map of an input without coordinates, and an output that was read too."""
        if self.file and reading.files:
            OutputFile("-o", self.args.output, (), reading.files)
        layer = self.file if self.file and self.file.suffix in (".geojson", ".gpkg") else None
        if drawn := layer or (None if self.is_sweep else self.picture):
            crs = require_places(reading.instance, drawn.label).crs
            if layer and crs is None:
                remark = f"{layer.label} keeps x and y as they are; give your GIS their projection"
                terminal.note([remark], self.args.quiet)

    def deliver(self, reading: Reading, solutions: list[Any]) -> None:
        """Print and write everything. One destination that fails does not cost the others."""
        serve = cache(lambda: Service(reading.instance, solutions[0]))

        @cache
        def text(suffix: str | None) -> str:
            if suffix == ".json":
                return exports.as_json(solutions, self.is_sweep, given(self.args, READ_OPTIONS))
            if self.is_ranking:
                return (ranking.as_csv if suffix else ranking.summary)(
                    reading.instance, solutions[0]
                )
            if self.is_sweep and suffix:
                return exports.sweep_csv(solutions)
            if self.is_sweep:
                scores = silhouettes(reading.instance, solutions, self.args.threads)
                return summary.of_sweep(reading, solutions, scores)
            if suffix is None:
                return summary.of_solution(serve(), has_costs=reading.format not in ("scp", "rail"))
            return {".csv": exports.as_csv, ".geojson": exports.as_geojson, ".html": map_page}[
                suffix
            ](serve())

        printed = ".json" if self.args.json else ".csv" if self.args.output == "-" else None
        try:
            if self.file:
                is_binary = self.file.suffix == ".gpkg"
                self._save(
                    self.file, as_geopackage(serve()) if is_binary else text(self.file.suffix)
                )
        finally:
            try:
                terminal.show(text(printed))
            finally:
                if self.picture and self.picture.suffix == ".html":
                    self._save(self.picture, text(".html"))
                elif self.picture:
                    self._draw(self.picture, reading, solutions)

    def _save(self, target: OutputFile, content: str | bytes) -> None:
        if isinstance(content, str):
            # Excel takes a CSV for UTF-8 only if it starts with a byte-order mark.
            marked = target.suffix == ".csv" and not content.isascii()
            content = content.encode("utf-8-sig" if marked else "utf-8")
        with target.writing() as put:
            put(content)
        name = self.args.output if target is self.file else self.args.plot
        terminal.note([f"wrote {name}"], self.args.quiet)

    def _draw(self, target: OutputFile, reading: Reading, solutions: list[Any]) -> None:
        from matplotlib.figure import Figure

        from kmedian import plot

        figure = Figure(PLOT_INCHES, PLOT_DOTS_PER_INCH, layout="constrained")
        # Matplotlib warns of each character that its font lacks.
        with warnings.catch_warnings(record=True) as caught:
            if self.is_sweep:
                plot.sweep(solutions, instance=reading.instance, ax=figure.add_subplot())
            else:
                plot.solution(reading.instance, solutions[0], ax=figure.add_subplot())
            figure.savefig(picture := io.BytesIO(), format=target.suffix[1:], bbox_inches="tight")
        with target.writing() as put:
            put(picture.getvalue())
        remarks = [f"{target.label}: {warning.message}" for warning in caught[:1]]
        terminal.note([*remarks, f"wrote {self.args.plot}"], self.args.quiet)
