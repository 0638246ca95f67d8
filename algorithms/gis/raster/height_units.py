"""The units in which a raster may give heights."""

from __future__ import annotations

from ..compat import tr
from ..grids import spatial_reference
from .pixels import RasterFile

FOOT_M = 0.3048
US_FOOT_M = 1200 / 3937
_UNIT_NAMES_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "internationalfoot", "internationalfeet"), FOOT_M),
    **dict.fromkeys(("ussurveyfoot", "ussurveyfeet"), US_FOOT_M),
    **dict.fromkeys(("ftus", "usft", "footus", "usfoot", "usfeet"), US_FOOT_M),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
}


def unit_name(file: RasterFile) -> str:
    """The unit that the file's band names, as written. It is empty if the band names none."""
    return str(file.band.GetUnitType() or file.band.GetMetadataItem("units") or "")


def stated_unit_m(file: RasterFile) -> float | None:
    """The unit of height that the band or its CRS states, in metres. It is None if they state no known one."""
    unit_m = _UNIT_NAMES_M.get("".join(filter(str.isalpha, unit_name(file).lower())))
    reference = spatial_reference(file.crs)
    if unit_m is None and reference.IsCompound():
        return float(reference.GetTargetLinearUnits("VERT_CS"))
    return unit_m


def doubt_about_metres(file: RasterFile) -> str:
    """Why a file with no stated unit may not be in metres, for a message. It is empty if nothing suggests that."""
    if unit_name(file):
        return tr("its heights are in '{0}'").format(unit_name(file))
    reference = spatial_reference(file.crs)
    if reference.IsProjected() and reference.GetLinearUnits() != 1:
        return tr("its CRS is not in metres")
    return ""
