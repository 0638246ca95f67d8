"""Reads the weights of an overlay's layers, as typed or from pairwise comparisons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.errors import InputError
from ....core.maps import ahp
from ....core.text import name_key, parse_number, parse_numbers, tidy
from ..compat import tr
from ..job import Job


@dataclass(frozen=True)
class Criterion:
    """A layer that takes part in pairwise comparisons."""

    name: str
    aliases: tuple[str, ...]  # other names by which a comparison may refer to it


def listed_weights(job: Job, name: str, layers: str, count: int) -> list[float]:
    """Read one weight for each of the `count` layers of the parameter `layers`. The default is 1."""
    cells = [row[0] for row in job.matrix(name)]
    if not cells:
        return [1.0] * count
    if len(cells) != count:
        message = tr(
            "{0} has {1} weights, but {2} has {3} layers. Give one weight for each layer, in the "
            "same order. On a command line, put a semicolon after each weight if they have decimal "
            "commas."
        )
        raise InputError(message.format(job.label(name), len(cells), job.label(layers), count))
    where = tr("{0}, row {1},")
    weights = parse_numbers(cells, lambda row: where.format(job.label(name), row + 1))
    for row, weight in enumerate(weights, 1):
        if weight < 0:
            message = tr("{0}, row {1}, is {2:g}. A weight cannot be negative.")
            raise InputError(message.format(job.label(name), row, weight))
    return weights


def compared_weights(job: Job, name: str, criteria: Sequence[Criterion]) -> tuple[np.ndarray, float] | None:
    """Calculate weights from a table of pairwise comparisons (AHP).

    Returns the weights and their consistency ratio, or None if the table is empty.
    """
    comparisons = []
    off_scale = []
    for number, (first, second, times) in enumerate(job.matrix(name), 1):
        where = tr("{0}, row {1},").format(job.label(name), number)
        pair = _index(first, criteria, where), _index(second, criteria, where)
        comparisons.append(ahp.Comparison(*pair, _fraction(times, where)))
        if not ahp.SCALE[0] <= comparisons[-1].times <= ahp.SCALE[1]:
            off_scale.append((where, times))
    if not comparisons:
        return None
    names = [criterion.name for criterion in criteria]
    try:
        result = ahp.priorities(names, comparisons)
    except InputError as error:
        raise InputError(f"{job.label(name)}: {error}") from None
    for where, times in off_scale:
        message = tr("{0} is {1}, beyond the scale of 1/9 to 9. It is used as given, so check that it is correct.")
        job.progress.warn(message.format(where, times))
    _report_consistency(job, names, result)
    return result.weights, result.consistency_ratio


def _report_consistency(job: Job, names: Sequence[str], result: ahp.Priorities) -> None:
    message = tr("The weights come from the pairwise comparisons. Their consistency ratio is {0:.3f}.")
    job.progress.info(message.format(result.consistency_ratio))
    if result.missing_pairs:
        message = tr(
            "Pairs not compared: {0}. They are assumed to agree with the other pairs, so the "
            "consistency ratio cannot test them."
        )
        job.progress.info(message.format(result.missing_pairs))
    if result.consistency_ratio > ahp.ACCEPTABLE_RATIO and (worst := result.least_consistent):
        message = tr(
            "The comparisons contradict each other: their consistency ratio is {0:.3f}, above "
            "{1:g}. Look first at '{2}' against '{3}', which is given as {4:.3g}, while the "
            "weights imply {5:.3g}."
        )
        implied = result.weights[worst.first] / result.weights[worst.second]
        details = names[worst.first], names[worst.second], worst.times, implied
        job.progress.warn(message.format(result.consistency_ratio, ahp.ACCEPTABLE_RATIO, *details))


def _index(text: str, criteria: Sequence[Criterion], where: str) -> int:
    key = name_key(text)
    found = [index for index, each in enumerate(criteria) if key == name_key(each.name)]
    if not found:
        found = [index for index, each in enumerate(criteria) if key in map(name_key, each.aliases)]
    if len(found) != 1:
        problem = tr("is the name of several layers") if found else tr("is not among the layers given")
        names = ", ".join(criterion.name for criterion in criteria)
        message = tr("{0} names '{1}', which {2}. Use one of: {3}.")
        raise InputError(message.format(where, text, problem, names))
    return found[0]


def _fraction(text: str, where: str) -> float:
    """Read a number or a fraction, such as 1/3 or 1:3.

    Here a slash always means a fraction, even between Persian digits.
    """
    numerator, slash, denominator = tidy(text).replace(":", "/").partition("/")
    divisor = parse_number(denominator, where) if slash else 1.0
    return parse_number(numerator, where) / divisor if divisor else np.inf
