"""Detects a raster that is given as the DEM but does not contain heights."""

from __future__ import annotations

import math

import numpy as np
from osgeo import gdal

from ....core.errors import InputError
from ..compat import tr
from ..job import Job
from . import resampling
from .pixels import Box, RasterFile


def check_is_heights(job: Job, file: RasterFile) -> None:
    """Refuse a colour picture, and warn of a hillshade or of a raster with several bands."""
    if file.is_picture():
        message = tr("{0} is a colour picture, not heights. Give the elevation model that it was drawn from.")
        raise InputError(message.format(file.label))
    colours = file.band_colours()
    if file.band.DataType == gdal.GDT_Byte and file.scale == 1:
        message = tr(
            "{0} holds only whole numbers up to 255, as a hillshade or a picture does. Check that it contains heights."
        )
    elif _looks_like_hillshade(file):
        message = tr(
            "{0} has values from 0 to 255 that vary around one shade of grey, as a hillshade does. "
            "Check that it contains heights."
        )
    elif len(set(colours) - {gdal.GCI_AlphaBand}) > 1 or len(colours) > 2:
        message = tr("{0} has several bands. The first is taken as the heights.")
    else:
        return
    job.progress.warn(message.format(file.label))


def _looks_like_hillshade(file: RasterFile) -> bool:
    """Judge by a square of pixels at the centre of the file.

    A hillshade lies within 0 to 255, around the grey of level ground. Either all of its parts have
    about the same mean, or some slopes are fully lit.
    """
    box = file.clipped(Box(file.rows // 2 - 128, file.columns // 2 - 128, 256, 256))
    values = file.scaled(file.stored(box))
    known = values[~np.isnan(values)]
    if len(known) < 1000 or known.min() < 0 or known.max() > 255 or not 120 < known.mean() < 215:
        return False
    part_means = resampling.block_means(values, math.ceil(box.rows / 3), math.ceil(box.columns / 3))
    parts_are_alike = np.nanstd(part_means) < known.std() / 2
    is_fully_lit = known.max() > 254.9
    return bool(known.std() > 1 and (parts_are_alike or is_fully_lit))
