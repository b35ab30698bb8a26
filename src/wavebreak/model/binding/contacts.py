"""Reads a network's contact numbers into arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.binding.binder import Binder
from wavebreak.model.binding.course import normalised, probabilities
from wavebreak.model.sections.networks import Network
from wavebreak.tables import TableSource, read_table
from wavebreak.tables.matrix import holds_matrix


def read_contacts(binder: Binder) -> tuple[dict[str, Any], dict[str, Any]]:
    """The contacts, and the mixing that is no matrix. `contact_matrices` adds the rest."""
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
            elif network.contacts is not None and not _contacts_are_matrix(network):
                contacts[name] = contact_shares(network.contacts)
                if network.type == "pairs" and len(contacts[name]) - 1 > len(network.rounds):
                    raise InputError(
                        f"{len(contacts[name]) - 1} partners are more than the rounds",
                        "Add rounds.",
                    )
        mixing[name] = {key: one for key, one in network.mixing.items() if isinstance(one, float)}
    return contacts, mixing


def matrices_of(network: Network) -> dict[str, TableSource]:
    """By trait. A matrix that is given as `contacts` is by age."""
    matrices = {key: one for key, one in network.mixing.items() if isinstance(one, TableSource)}
    if not _contacts_are_matrix(network):
        return matrices
    if "age" in network.mixing:
        raise InputError("'contacts' is a matrix by age already", "Take out 'mixing.age'.")
    assert isinstance(network.contacts, TableSource)
    return {"age": network.contacts} | matrices


def _contacts_are_matrix(network: Network) -> bool:
    source = network.contacts
    return network.type == "random" and isinstance(source, TableSource) and holds_matrix(source)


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
