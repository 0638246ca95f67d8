"""The currency of a cost map, which is recorded in the metadata of its file."""

from __future__ import annotations

from ....core.text import name_key
from ..raster.pixels import RasterFile

# The name of the parameter, and of the item of metadata.
CURRENCY = "CURRENCY"
# As the built-in designs write them.
DOLLARS = "USD"
TOMAN = "million toman"


def recorded_currency(file: RasterFile) -> str:
    """The currency that the file records. It is empty if it records none."""
    for key, value in (file.dataset.GetMetadata() or {}).items():
        # NetCDF puts a prefix before the name.
        if key.removeprefix("NC_GLOBAL#").removeprefix("GDAL_") == CURRENCY:
            return str(value).strip()
    return ""


def is_same_currency(first: str, second: str) -> bool:
    """Capitals and spaces do not count."""
    return name_key(first) == name_key(second)
