"""What to install for each optional feature."""

# The packages of the extras in pyproject.toml. kmedian is on no package index, so messages name
# these: asking pip for one of its extras by name could fetch a stranger's package.
REQUIREMENTS = {
    "dask": ("dask[array,dataframe,distributed]>=2025.12",),
    "geo": ("pyogrio>=0.10", "pyproj>=3.6", "shapely>=2.0.4"),
    "io": ("pyarrow>=14", "openpyxl>=3.1"),
    "plot": ("matplotlib>=3.7", "XStatic-Leaflet>=1.9.3"),
    "sklearn": ("scikit-learn>=1.6",),
}


def install_line(extra: str) -> str:
    """The command that installs the packages of an extra, in any folder and any shell."""
    return "pip install " + " ".join(f'"{package}"' for package in REQUIREMENTS[extra])
