"""Turns a network's contact matrices into its mixing, and its contacts by level.

A matrix in bands of its own adds a trait for them, and one of mean contacts a trait for those.
Their names have a space, so that they can be no name of the user's.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError
from wavebreak.model import limits
from wavebreak.model.binding.binder import Binder
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.contacts import matrices_of
from wavebreak.model.binding.course import SUM_TOLERANCE
from wavebreak.model.binding.matrix_levels import Arranged, arrange
from wavebreak.model.sections.networks import Network
from wavebreak.model.sections.traits import MeanContacts
from wavebreak.notices import Notice, say
from wavebreak.tables.matrix import Matrix, read_matrix

Values = NDArray[np.float64]
PeopleByAge = Callable[[], tuple[Values, Values]]

ROUNDED_SHARES = 0.02
NOTABLY_MOVED = 0.05


def with_matrices(model: BoundModel, people_by_age: PeopleByAge) -> BoundModel:
    traits, networks = dict(model.spec.traits), dict(model.spec.networks)
    mixing = dict(model.mixing)
    for name, network in model.spec.networks.items():
        with model.binder.at("networks", name, "mixing" if network.mixing else "contacts"):
            networks[name], mixing[name] = _apply(name, model.binder, traits, people_by_age)
    if len(traits) == len(model.spec.traits):
        return replace(model, mixing=mixing)
    spec = model.binder.spec = model.spec.model_copy(
        update={"traits": traits, "networks": networks}
    )
    contacts = {
        name: shares
        for name, shares in model.contacts.items()
        if not isinstance(networks[name].contacts, str)
    }
    return replace(model, spec=spec, contacts=contacts, mixing=mixing)


def _apply(
    name: str, binder: Binder, traits: dict[str, Any], people_by_age: PeopleByAge
) -> tuple[Network, dict[str, Any]]:
    """The network as the engine reads it, and its mixing. Adds to `traits` what it needs."""
    network = binder.spec.networks[name]
    sources = matrices_of(network)
    contacts = None if sources.keys() - network.mixing.keys() else network.contacts
    rules, mixing, cells = {}, {}, 1
    for trait, rule in _in_order(network, sources).items():
        if trait not in sources:
            rules[trait] = mixing[trait] = rule
            cells *= len(binder.levels(trait))
            continue
        matrix = read_matrix(sources[trait])
        arranged = arrange(matrix, trait, binder)
        key = trait if arranged.is_of_trait else f"{name} {trait} band"
        if not arranged.is_of_trait:
            traits[key] = arranged.bands
        sums = arranged.values.sum(axis=1)
        rules[key], mixing[key] = rule, _row_shares(arranged.values)
        cells *= len(sums)
        people = _people(arranged, matrix, network, people_by_age)
        if _holds_shares(matrix, arranged):
            _warn_of_empty_rows(matrix, arranged)
            continue
        _say_understood(matrix, arranged, people, contacts)
        if people is not None:
            _warn_if_not_mutual(matrix, arranged, people)
        if contacts is None or isinstance(contacts, float):
            means = MeanContacts(of=key, means=sums.tolist(), network=name, overall=contacts)
            traits[contacts := f"{name} contacts"] = means
    if cells > limits.CELLS:
        raise InputError(f"the traits make over {limits.CELLS:,} cells", "Use fewer.")
    if contacts is None and network.type == "random":
        raise InputError(
            "the rows of the matrix are shares, so the number of contacts is missing",
            "Give the matrix under 'mixing', and a number as 'contacts'.",
        )
    return network.model_copy(update={"contacts": contacts, "mixing": rules}), mixing


def _in_order(network: Network, sources: dict[str, Any]) -> dict[str, Any]:
    """A matrix that is given as `contacts` comes first, and so gives the numbers."""
    return {key: one for key, one in sources.items() if key not in network.mixing} | network.mixing


def _row_shares(values: Values) -> Values:
    sums = values.sum(axis=1, keepdims=True)
    return np.where(sums > 0, values / np.where(sums > 0, sums, 1), np.eye(len(values)))


def _holds_shares(matrix: Matrix, arranged: Arranged) -> bool:
    """Whether the rows are shares of contacts, and not mean contacts."""
    sums = matrix.values.sum(axis=1)
    if matrix.column == "probability" and matrix.values.max() <= 1:
        for row in np.flatnonzero(abs(sums - 1) > SUM_TOLERANCE):
            raise matrix.table.error(
                f"the probabilities of '{(matrix.labels or arranged.labels)[row]}' sum to "
                f"{sums[row]:.6g}",
                "Make them sum to 1. If they are mean contacts, head the column 'contacts'.",
            )
        return True
    if not 0 < sums.max() <= limits.CONTACTS_PER_DAY:
        raise matrix.table.error(
            f"The largest row sums to {sums.max():,.6g} contacts a day.",
            f"Give mean daily contacts a person, above 0 and up to {limits.CONTACTS_PER_DAY:,}.",
        )
    if any(np.allclose(sums, whole, ROUNDED_SHARES, 0) for whole in (1, 100)):
        return True
    if matrix.column == "probability":
        matrix.table.warn(
            f"It has values up to {matrix.values.max():.3g}, so they are read as mean contacts.",
            matrix.column,
        )
    return False


def _people(
    arranged: Arranged, matrix: Matrix, network: Network, people_by_age: PeopleByAge
) -> Values | None:
    """The share of the members in each band, where that is known before they are made."""
    if not arranged.bands or arranged.bands.of != "age":
        if math.isfinite(arranged.highest):
            matrix.table.warn(f"Any value above {arranged.highest:g} counts with the last band.")
        return None
    if matrix.column == "probability" and arranged.is_of_trait and matrix.values.max() <= 1:
        return None  # Nothing is said of these.
    ages, people = people_by_age()
    people = people / people.sum()
    if older := people[ages > arranged.highest].sum():
        matrix.table.warn(
            f"The matrix ends at age {arranged.highest:g}. The {older:.1%} of people who are "
            "older count with its last band."
        )
    if "who" in network.model_fields_set:
        return None
    band = np.searchsorted(arranged.bands.bands, ages, side="right").clip(1) - 1
    shares = np.bincount(band, people, len(arranged.labels)).astype(float)
    if len(arranged.values) > len(matrix.values) and shares[0]:
        matrix.table.warn(
            f"The matrix has no row for the ages {arranged.labels[0]}, {shares[0]:.1%} of people. "
            "It gives them no contacts."
        )
    return shares


def _warn_of_empty_rows(matrix: Matrix, arranged: Arranged) -> None:
    if len(arranged.values) > len(matrix.values):
        matrix.table.warn(f"Members of the band {arranged.labels[0]} meet only each other.")


def _say_understood(
    matrix: Matrix, arranged: Arranged, people: Values | None, contacts: object
) -> None:
    sums, labels = arranged.values.sum(axis=1), arranged.labels
    overall = "" if people is None else f", and {people @ sums:.3g} over all people"
    text = (
        f"Read mean daily contacts of {len(labels)} groups, '{labels[0]}' to '{labels[-1]}', with "
        f"a row for those who have them: from {sums.min():.3g} ('{labels[sums.argmin()]}') to "
        f"{sums.max():.3g} ('{labels[sums.argmax()]}'){overall}."
    )
    say(Notice(text, matrix.table.name, kind="understood"))
    own_numbers = "To use the matrix's own numbers, take out `contacts`."
    if isinstance(contacts, float):
        scaled = (
            "" if people is None or not people @ sums else f" by {contacts / (people @ sums):.3g}"
        )
        matrix.table.warn(
            f"The matrix is scaled{scaled}, to the mean of {contacts:g} that `contacts` gives. "
            f"{own_numbers}"
        )
    elif contacts is not None:
        matrix.table.warn(
            f"The matrix gives only the mixing: its row sums, {sums.min():.3g} to "
            f"{sums.max():.3g}, give way to `contacts` or an earlier matrix. {own_numbers}"
        )


def _warn_if_not_mutual(matrix: Matrix, arranged: Arranged, people: Values) -> None:
    """A contact counts for both partners, so the engine blends what the two sides report."""
    reported = people[:, None] * arranged.values
    totals = reported.sum(axis=1)
    if not totals.any():
        return
    mutual = (reported + reported.T) * np.outer(totals > 0, totals > 0)
    for _ in range(200):
        scale = np.sqrt(totals / np.maximum(mutual.sum(axis=1), math.ulp(1.0)))
        mutual *= np.outer(scale, scale)
    change = abs(mutual - reported)
    if (moved := change.sum() / 2 / totals.sum()) > NOTABLY_MOVED:
        own, partner = np.unravel_index(change.argmax(), change.shape)
        becomes = mutual[own, partner] / people[own]
        matrix.table.warn(
            f"Contacts are made mutual for this population, which moves {moved:.0%} of them to "
            f"other partners: '{arranged.labels[own]}' has {becomes:.3g} a day with "
            f"'{arranged.labels[partner]}', in place of {arranged.values[own, partner]:.3g}. "
            "Check that the rows are those who report."
        )
