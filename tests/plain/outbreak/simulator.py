"""The plain simulator of an outbreak and the response to it, written from the manual.

It shares no code with the engine. Each infection is an object, and each day visits all of them.
"""

import random
from collections import Counter

import numpy as np
from plain.outbreak import contacts
from plain.outbreak.course import ENDINGS, WITH_SYMPTOMS, Infection, gamma, whole

DAYS, NEVER = 50, -(10**6)
AGE_GROUPS, STRAINS = ("0-19", "20-59", "60+"), ("mild", "harsh")
BEDS_PER_100K, STAY_HOME = 1_000, 0.3
REACH, LOOKBACK = {"household": 0.5, "community": 0.2}, 8
YOUNG_REFUSERS, RING_UPTAKE = 0.1, 0.5
REAL_PEOPLE, CAMPAIGN_DOSES = 16_000, (0, 60, 120)
# Days until it holds, and what it lowers.
VACCINES = {
    "ring": (5, {"infection": 0.4}),
    "campaign": (4, {"infection": 0.2, "transmission": 0.5, "hospital": 0.5}),
    "second": (3, {"infection": 0.6, "transmission": 0.5, "dead": 0.8}),
}


class PlainOutbreak:
    def __init__(self, people, mates, factor, seed):
        self.rng, self.dice = np.random.default_rng(seed), random.Random(seed)
        self.n = n = len(people)
        self.mates, self.factor, self.band = mates, factor, contacts.age_groups(people)
        self.resident, self.home = people.home_resident.to_numpy(), people.home.to_numpy()
        self.complies = people.compliance.to_numpy() > 1 - STAY_HOME
        self.counts = Counter()  # By day, outcome and group.
        self.infections, self.met, self.reached = {}, {}, []
        self.dead = np.zeros(n, bool)
        self.infected_on, self.immune_until, self.onset = np.full((3, n), NEVER)
        self.traced_on, self.prophylaxis_on = np.full((2, n), NEVER)
        self.dose_day = {name: np.full(n, NEVER) for name in VACCINES}
        self.willing = (self.band > 0) | (self.rng.random(n) >= YOUNG_REFUSERS)
        self.takes_ring = self.rng.random(n) < RING_UPTAKE
        self.queue = np.lexsort([self.rng.random(n), ~self.resident])
        self.seeded = people.seeded.to_numpy()
        for person in np.flatnonzero(self.seeded):
            self.infect(person, -1, harsh=self.dice.random() < 0.5)
        self.vaccinate(-1)  # The burn-in lasts one day.
        self.change_stages(-1)

    def run(self):
        for day in range(DAYS):
            self.met[day] = contacts.meetings(self.mates, self.presence(day), day, self.rng)
            self.transmit(day)
            self.vaccinate(day)
            self.change_stages(day)
            self.trace(day)
            self.treat(day)
            self.record(day)
        return self.counts

    def in_stages(self, *stages):
        found = np.zeros(self.n, bool)
        found[[person for person, one in self.infections.items() if one.stage in stages]] = True
        return found

    def presence(self, day):
        at_home = ~self.dead & ~self.in_stages("hospital")
        has_reason = self.in_stages(*WITH_SYMPTOMS) | (day - self.traced_on <= 3)
        out = at_home & ~(has_reason & self.complies)
        return {"household": at_home, "care": out, "visits": out, "community": out & ~self.resident}

    def protection(self, person, day):
        """That of the latest dose that holds."""
        for name, (wait, lowers) in reversed(VACCINES.items()):
            if NEVER < self.dose_day[name][person] <= day - wait:
                return lowers
        return {}

    def transmit(self, day):
        shed = np.zeros(self.n)
        for person, infection in self.infections.items():
            shed[person] = infection.infectiousness(day)
        for network, pairs in self.met[day].items():
            chance = self.factor * contacts.WEIGHTS[network] * shed[pairs[:, 0]]
            draws = self.rng.random(len(pairs))
            for at in self.rng.permutation(np.flatnonzero(draws < chance)).tolist():
                source, person = pairs[at].tolist()
                if person in self.infections or day <= self.immune_until[person]:
                    continue
                if draws[at] < chance[at] * (1 - self.protection(person, day).get("infection", 0)):
                    self.infect(person, day, harsh=self.infections[source].harsh)
                    self.counts[day, "infections", network] += 1

    def infect(self, person, day, *, harsh):
        again, protection = self.infected_on[person] > NEVER, self.protection(person, day)
        self.infections[person] = infection = Infection(
            self.dice, day, self.band[person], harsh=harsh, again=again, protection=protection
        )
        self.infected_on[person] = day
        self.immune_until[person] = day + whole(self.dice, gamma(self.dice, 25, 8))
        self.count(day, "infections", person)
        self.counts[day, "infections", STRAINS[harsh]] += 1
        # Counting each course as it was drawn has the mean of counting all by their probabilities.
        for stage, first, end in infection.undisturbed():
            if stage == "dead":
                self.count(first, "expected_deaths", person)
            if stage == "hospital":
                self.count(first, "expected_new_hospital", person)
                for evening in range(first, end):
                    self.count(evening, "expected_hospital", person)

    def vaccinate(self, day):
        def without_dose():
            return self.willing & ~self.dead & ~self.vaccinated()

        ring = np.flatnonzero(without_dose() & self.takes_ring & (day - self.traced_on <= 2))
        self.give("ring", ring, day)
        for person in ring:
            self.after_exposure(person, day, within=3, prevents=0.7, protection={"hospital": 0.5})
        for band, doses in enumerate(CAMPAIGN_DOSES):
            due = without_dose() & (self.band == band)
            self.give("campaign", self.first_in_queue(due, doses * self.n / REAL_PEOPLE), day)
        first = self.dose_day["campaign"]
        due = (
            (first > NEVER) & (day - first >= 10) & (self.dose_day["second"] == NEVER) & ~self.dead
        )
        for group, share in ((self.band < 2, 0.005), (self.band == 2, 0.03)):
            self.give("second", self.first_in_queue(due & group, share * group.sum()), day)

    def vaccinated(self):
        return (self.dose_day["ring"] > NEVER) | (self.dose_day["campaign"] > NEVER)

    def first_in_queue(self, due, doses):
        return self.queue[due[self.queue]][: whole(self.dice, doses)]

    def give(self, vaccine, people, day):
        self.dose_day[vaccine][people] = day
        self.counts[day, "doses", vaccine] += len(people)

    def after_exposure(self, person, day, within=DAYS, prevents=0, shortens=0, protection=None):
        infection = self.infections.get(person)
        if infection is None or day - infection.day > within:
            return
        if self.dice.random() < prevents:
            del self.infections[person]
            self.counts[day, "infections_ended", "all"] += 1
        infection.sooner += shortens
        infection.protect(protection or {})

    def change_stages(self, day):
        for person, infection in list(self.infections.items()):
            for stage in infection.pass_evening(day):
                self.count(day, "deaths" if stage == "dead" else f"new_{stage}", person)
                if stage == "rash":
                    self.onset[person] = day
            if infection.stage in ENDINGS:
                self.dead[person] = self.infections.pop(person).stage == "dead"
        patients = self.rng.permutation(np.flatnonzero(self.in_stages("hospital")))
        patients = sorted(patients, key=lambda person: self.infections[person].since)
        for person in patients[BEDS_PER_100K * self.n // 100_000 :]:
            self.infections[person].enter("untreated", day)
            self.count(day, "new_untreated", person)

    def trace(self, day):
        due = np.zeros(self.n, bool)
        due[self.reached] = True
        self.traced_on[due & ~self.dead] = day
        is_case, reach = self.onset == day - 1, {}
        for network, share in sorted(REACH.items(), key=lambda one: one[1]):
            for earlier in range(max(day - LOOKBACK + 1, 0), day + 1):
                pairs = self.met[earlier][network]
                reach |= dict.fromkeys(map(tuple, pairs[is_case[pairs[:, 0]]].tolist()), share)
        self.reached = [met for (_, met), share in reach.items() if self.dice.random() < share]

    def treat(self, day):
        ill = (self.onset == day - 1) & (self.band > 0) & (self.rng.random(self.n) < 0.6)
        for person in np.flatnonzero(ill & ~self.dead):
            lowers = {"transmission": 0.5, "hospital": 0.4}
            self.after_exposure(person, day, shortens=1, protection=lowers)
            self.counts[day, "treated", "all"] += 1
        at_risk = self.resident & np.isin(self.home, self.home[self.in_stages(*WITH_SYMPTOMS)])
        at_risk &= (day - self.prophylaxis_on >= 6) & (self.rng.random(self.n) < 0.3)
        for person in np.flatnonzero(at_risk & ~self.dead):
            self.prophylaxis_on[person] = day
            self.after_exposure(person, day, within=2, prevents=0.7)
            self.counts[day, "treated", "all"] += 1

    def count(self, day, outcome, person):
        self.counts[day, outcome, "all"] += 1
        self.counts[day, outcome, AGE_GROUPS[self.band[person]]] += 1

    def record(self, day):
        for person, infection in self.infections.items():
            self.count(day, infection.stage, person)
        traced, early = self.traced_on == day, 7 <= day <= 17
        for outcome, who in {
            "immune": day < self.immune_until,
            "traced": traced,
            "traced_early": traced & early,
            "seeded_traced": traced & early & self.seeded,
            "vaccinated": self.vaccinated(),
            "residents_vaccinated": self.vaccinated() & self.resident,
        }.items():
            self.counts[day, outcome, "all"] = who.sum()
