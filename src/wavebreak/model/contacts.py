"""Reads a network's contact numbers and mixing into arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.course import normalised, probabilities
from wavebreak.tables import TableSource, read_table

MAX_MATRIX_LEVELS = 500


def contact_shares(contacts: float | dict[int, float] | TableSource) -> NDArray[np.float64]:
    """The share of people with 0, 1, 2, … contacts."""
    if isinstance(contacts, float):
        whole = math.floor(contacts)
        contacts = {whole: 1 - (contacts - whole), whole + 1: contacts - whole}
    if isinstance(contacts, dict):
        counts, shares = np.array(list(contacts)), np.array(list(contacts.values()))
    else:
        table = read_table(contacts)
        counts = table.numbers("contacts")
        wrong = (counts < 0) | (counts > limits.CONTACTS_PER_DAY) | (counts % 1 != 0)
        for row in np.flatnonzero(wrong):
            mend = f"Give whole numbers from 0 to {limits.CONTACTS_PER_DAY:,}."
            raise table.error(
                f"{counts[row]:g} is no number of contacts", mend, int(row), "contacts"
            )
        shares = normalised(table, probabilities(table), np.arange(len(table)), "of all rows")
    return np.bincount(counts[shares > 0].astype(int), shares[shares > 0]) / shares.sum()


def mixing_matrix(source: TableSource, labels: Sequence[str]) -> NDArray[Any]:
    if len(labels) > MAX_MATRIX_LEVELS:
        raise InputError(
            f"a mixing table may have {MAX_MATRIX_LEVELS} levels, not {len(labels):,}",
            "Give the share of contacts within one's own level instead.",
        )
    table = read_table(source)
    own, partner = table.match("own", labels), table.match("partner", labels)
    values = probabilities(table)
    matrix = np.zeros((len(labels), len(labels)))
    for level, label in enumerate(labels):
        rows = np.flatnonzero(own == level)
        np.add.at(matrix[level], partner[rows], normalised(table, values, rows, f"of '{label}'"))
    return matrix
