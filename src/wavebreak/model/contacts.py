"""Reads a network's contact numbers and mixing into arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.binder import Binder
from wavebreak.model.course import normalised, probabilities
from wavebreak.tables import TableSource, read_table

MAX_MATRIX_LEVELS = 500


def read_contacts(binder: Binder) -> tuple[dict[str, Any], dict[str, Any]]:
    contacts: dict[str, Any] = {}
    mixing: dict[str, Any] = {}
    for name, network in binder.spec.networks.items():
        with binder.at("networks", name, "contacts"):
            if isinstance(network.contacts, str):
                levels = binder.trait(network.contacts).levels
                numeric = binder.trait(network.contacts).kind == "number"
                if not numeric or (
                    levels is not None
                    and not 0 <= levels[0] <= levels[-1] <= limits.CONTACTS_PER_DAY
                ):
                    raise InputError(
                        f"the trait '{network.contacts}' holds no numbers of contacts",
                        f"They must be from 0 to {limits.CONTACTS_PER_DAY:,}.",
                    )
            elif network.contacts is not None:
                contacts[name] = contact_shares(network.contacts)
                if network.type == "pairs" and len(contacts[name]) - 1 > len(network.rounds):
                    raise InputError(
                        f"{len(contacts[name]) - 1} partners are more than the rounds",
                        "Add rounds.",
                    )
        with binder.at("networks", name, "mixing"):
            mixing[name] = {
                trait: mixing_matrix(rule, binder.labels(trait))
                if isinstance(rule, TableSource)
                else rule
                for trait, rule in network.mixing.items()
            }
            if math.prod(len(binder.levels(trait)) for trait in network.mixing) > limits.CELLS:
                raise InputError(f"the traits make over {limits.CELLS:,} cells", "Use fewer.")
    return contacts, mixing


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
