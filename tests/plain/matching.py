"""Random contacts as the paper pairs them: a meeting uses up a slot of each partner."""

import numpy as np


def match_slots(slots, cell, aim, rng):
    """The pairs who meet. `aim[a, b]` is the probability that someone of cell a tries cell b."""
    turns = rng.permutation(np.flatnonzero(slots))
    owners = np.repeat(turns, slots[turns])
    # One entry for each free slot, so that a uniform draw picks people by their free slots.
    free = [owners[cell[owners] == one].tolist() for one in range(len(aim))]
    targets = [iter(rng.choice(len(aim), len(owners), p=row).tolist()) for row in aim]
    uniforms = iter(rng.random(len(owners)).tolist())
    left, pairs = slots.tolist(), []
    for person, own in zip(turns.tolist(), cell[turns].tolist(), strict=True):
        for _ in range(left[person]):
            pool = free[next(targets[own])]
            place = int(next(uniforms) * len(pool))
            if pool and pool[place] != person:
                partner = pool.pop(place)
                free[own].remove(person)
                left[person] -= 1
                left[partner] -= 1
                pairs.append((person, partner))
    return np.array(pairs, int).reshape(-1, 2)
