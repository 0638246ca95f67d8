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
    name: str
    aliases: tuple[str, ...]  # other names by which a comparison may know it


def listed_weights(job: Job, name: str, layers: str, count: int) -> list[float]:
    """One weight for each layer of the parameter `layers`; 1 each if none is given."""
    cells = [row[0] for row in job.matrix(name)]
    if not cells:
        return [1.0] * count
    if len(cells) != count:
        message = tr(
            "{0} has {1} weights, but {2} has {3} layers. Give one weight for each, in their order. On a command "
            "line, end each with a semicolon if they have decimal commas."
        )
        raise InputError(message.format(job.label(name), len(cells), job.label(layers), count))
    weights = parse_numbers(cells, lambda row: tr("{0}, row {1},").format(job.label(name), row + 1))
    for row, weight in enumerate(weights, 1):
        if weight < 0:
            raise InputError(
                tr("{0}, row {1}, is {2:g}. A weight cannot be negative.").format(job.label(name), row, weight)
            )
    return weights


def compared_weights(job: Job, name: str, criteria: Sequence[Criterion]) -> tuple[np.ndarray, float] | None:
    """The weights and their consistency ratio, or None if the table is empty."""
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
        message = tr("{0} is {1}, beyond the scale of 1/9 to 9. It is used as given, so check that it is meant.")
        job.progress.warn(message.format(where, times))
    message = tr("The weights come from the pairwise comparisons. Their consistency ratio is {0:.3f}.")
    job.progress.info(message.format(result.consistency_ratio))
    if result.missing_pairs:
        message = tr("Pairs not compared: {0}. They are taken to agree with the rest, so the ratio cannot test them.")
        job.progress.info(message.format(result.missing_pairs))
    if result.consistency_ratio > ahp.ACCEPTABLE_RATIO and (worst := result.least_consistent):
        message = tr(
            "The comparisons contradict each other: their consistency ratio is {0:.3f}, above {1:g}. Look first at "
            "'{2}' against '{3}', which is given as {4:.3g} where the weights make it {5:.3g}."
        )
        implied = result.weights[worst.first] / result.weights[worst.second]
        details = names[worst.first], names[worst.second], worst.times, implied
        job.progress.warn(message.format(result.consistency_ratio, ahp.ACCEPTABLE_RATIO, *details))
    return result.weights, result.consistency_ratio


def _index(text: str, criteria: Sequence[Criterion], where: str) -> int:
    key = name_key(text)
    found = [index for index, criterion in enumerate(criteria) if name_key(criterion.name) == key]
    found = found or [index for index, criterion in enumerate(criteria) if key in map(name_key, criterion.aliases)]
    if len(found) != 1:
        problem = tr("is the name of several layers") if found else tr("is not among the layers given")
        names = ", ".join(criterion.name for criterion in criteria)
        raise InputError(tr("{0} names '{1}', which {2}. Use one of: {3}.").format(where, text, problem, names))
    return found[0]


def _fraction(text: str, where: str) -> float:
    """Here a slash is always a fraction, in Persian digits too: that is how such judgements are written."""
    above, slash, below = tidy(text).replace(":", "/").partition("/")
    divisor = parse_number(below, where) if slash else 1.0
    return parse_number(above, where) / divisor if divisor else np.inf
