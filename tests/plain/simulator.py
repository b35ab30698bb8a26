"""The plain reference simulator: every person, every day, as the model's description tells it.

It shares no code with the engine. People carry the days at whose end their changes are recorded,
so "x < day" means that a change acts today.
"""

import datetime
from collections import Counter

import numpy as np
import pandas as pd
from plain import setting as s
from plain.matching import match_slots
from plain.setting import NEVER

STRAIN_FACTORS = np.array(list(s.STRAINS.values()))


class PlainSimulator:
    def __init__(self, people: pd.DataFrame, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.n = n = len(people)
        self.q, self.r, self.w = (people[name].to_numpy() for name in "qrw")
        self.worker, self.county = people.worker.to_numpy(), people.county.to_numpy()
        self.band = np.digitize(people.age, [20, 60])
        self.group = {name: people[name].fillna(-1).to_numpy(int) for name in s.GROUP_NETWORKS}
        self.members = {name: people.groupby(group).indices for name, group in self.group.items()}
        self.counts: Counter[tuple[int, str, str]] = Counter()  # By day, outcome and group.

        self.infected_on, self.latent_end, self.infectious_end = np.full((3, n), NEVER)
        self.onset, self.symptoms_end, self.icu_start, self.death = np.full((4, n), NEVER)
        self.pcr_result, self.protected_on = np.full((2, n), NEVER)
        self.last_test, self.last_positive = np.full((2, n), -NEVER)
        self.strain, self.doses = np.zeros(n, int), 0
        self.offspring = np.zeros((s.DAYS, s.DAYS + 1))  # By day, and by days since infection.
        self.beds = self.rounded(s.BEDS_PER_100K * n / 100_000)

        refuses = self.rng.random(n) < s.REFUSERS
        queue = np.lexsort([self.rng.random(n), -self.band, refuses])
        self.queue = queue[~refuses[queue]]
        self.infected_on[people.seeded.to_numpy()] = -1
        self.draw_courses(-1)

    def run(self) -> Counter[tuple[int, str, str]]:
        for day in range(s.DAYS):
            contacts = self.planned_contacts(day)
            self.withdraw(contacts, self.symptomatic(day), "symptoms")
            self.withdraw(contacts, (self.pcr_result < day) & self.infected(day), "pcr")
            self.apply_policies(contacts, day)
            self.take_rapid_tests(contacts, day)
            self.withdraw(contacts, day - self.last_positive <= 5, "rapid_test")
            for numbers in contacts.values():
                numbers[self.in_icu(day) | (self.death < day)] = 0
            for name in s.GROUP_NETWORKS:
                self.transmit_in_groups(name, contacts[name] > 0, day)
            for name in s.RANDOM_NETWORKS:
                self.transmit_at_random(name, contacts[name], day)
            self.import_infections(day)
            self.take_pcr_tests(day)
            self.vaccinate(day)
            self.draw_courses(day)
            self.limit_icu(day)
            self.record(day)
        return self.counts

    # Health on the morning of a day.

    def infectious(self, day):
        return (self.latent_end < day) & (day <= self.infectious_end)

    def symptomatic(self, day):
        return (self.onset < day) & (day <= self.symptoms_end)

    def in_icu(self, day):
        return (self.icu_start < day) & (day <= self.symptoms_end)

    def infected(self, day):
        return ((self.infected_on < day) & (day <= self.infectious_end)) | self.symptomatic(day)

    def susceptible(self, day):
        return (self.infected_on == NEVER) & (day <= self.protected_on)

    # The steps of a day.

    def planned_contacts(self, day):
        contacts = {name: 1.0 * (group >= 0) for name, group in self.group.items()}
        contacts |= {name: 1.0 * self.draw(shares, self.n) for name, shares in s.CONTACTS.items()}
        contacts["customers"] *= self.worker
        for name in ("school", "team", "customers"):
            contacts[name] *= day % 7 < 5
        contacts["club"] *= day % 7 in (2, 5)
        return contacts

    def withdraw(self, contacts, who, reason):
        at_home, elsewhere = s.CARRY_ON[reason]
        for name, numbers in contacts.items():
            numbers[who & (self.q > (at_home if name == "household" else elsewhere))] = 0

    def apply_policies(self, contacts, day):
        hygiene = s.HYGIENE if day >= s.HYGIENE_FROM else 1
        leisure = np.interp(day, *s.LEISURE_RAMP)
        for name, multiplier in (("school", hygiene), ("team", hygiene), ("club", leisure)):
            contacts[name] *= self.rng.random(self.n) < multiplier
        contacts["customers"] *= hygiene
        contacts["leisure"] *= leisure
        if day >= s.HOME_OFFICE_FROM:
            for name in ("team", "customers"):
                contacts[name] *= self.w > 1 - s.ATTENDANCE
        if day in s.SCHOOL_CLOSURE:
            contacts["school"][:] = 0

    def take_rapid_tests(self, contacts, day):
        if day < s.TESTS_FROM:
            return
        gap, home = day - self.last_test, self.group["household"]
        alarms = (self.last_positive == day - 1) | (self.pcr_result == day - 1)
        alarms |= self.onset == day - 2
        alerted = np.bincount(home, alarms)[home] > alarms
        feels_ill = (self.onset < day) & (day <= self.onset + 3) & (self.last_test <= self.onset)
        feels_ill &= (self.pcr_result == NEVER) | (self.pcr_result < day - 5)
        at_work = contacts["team"] + contacts["customers"] > 0
        private = self.q >= 1 - s.PRIVATELY_TESTED
        channels = {
            "pupils": (contacts["school"] > 0) & (gap >= 3) & (self.r > 1 - s.PUPILS_TESTED),
            "work": at_work & (gap >= 7) & (self.r >= 1 - s.WORKERS_TESTED),
            "household_alert": alerted & (gap >= 4) & private,
            "own_symptoms": feels_ill & private,
            "meeting": (contacts["club"] > 0) & (gap >= 4) & private,
        }
        tested = np.zeros(self.n, bool)
        for name, wants in channels.items():
            takes = wants & ~tested & (day <= self.death)
            self.counts[day, "rapid_tests", name] = takes.sum()
            tested |= takes
        stages = [
            (self.infected_on < day) & (day <= self.latent_end),
            day == self.latent_end + 1,
            self.infectious(day),
            (self.latent_end < day) & (day <= self.latent_end + 11),
        ]
        chance = np.select(stages, [0.35, 0.88, 0.95, 0.5], 0.006)
        positive = tested & (self.rng.random(self.n) < chance)
        self.last_test[tested], self.last_positive[positive] = day, day
        self.counts[day, "rapid_tests", "all"] = tested.sum()
        self.counts[day, "true_positives", "all"] = (positive & self.infected(day)).sum()
        self.counts[day, "false_positives", "all"] = (positive & ~self.infected(day)).sum()

    def transmit_in_groups(self, name, present, day):
        sources = np.flatnonzero(present & self.infectious(day)).tolist()
        group, members = self.group[name], self.members[name]
        pairs = np.array([(i, j) for i in sources for j in members[group[i]]], int).reshape(-1, 2)
        exposed = (present & self.susceptible(day))[pairs[:, 1]]
        self.try_to_infect(pairs[exposed], seasonal(*s.GROUP_NETWORKS[name], day), name, day)

    def transmit_at_random(self, name, contacts, day):
        whole = np.floor(contacts + self.rng.random(self.n)).astype(int)
        slots = self.rng.binomial(whole, seasonal(*s.RANDOM_NETWORKS[name], day))
        cell = self.county
        aim = np.where(np.eye(s.COUNTIES), s.OWN_COUNTY, (1 - s.OWN_COUNTY) / (s.COUNTIES - 1))
        if name == "leisure":
            cell, aim = self.band * s.COUNTIES + cell, np.kron(s.AGE_MIXING, aim)
        met = match_slots(slots, cell, aim, self.rng)
        pairs = np.concatenate([met, met[:, ::-1]])
        risky = self.infectious(day)[pairs[:, 0]] & self.susceptible(day)[pairs[:, 1]]
        self.try_to_infect(pairs[risky], 1.0, name, day)

    def try_to_infect(self, pairs, probability, network, day):
        sources, receivers = pairs.T
        chance = STRAIN_FACTORS[self.strain[sources]] * s.SUSCEPTIBILITY[self.band[receivers]]
        successes = pairs[self.rng.random(len(pairs)) < probability * chance]
        for source, receiver in self.rng.permutation(successes):
            if self.infected_on[receiver] == NEVER:
                self.infected_on[receiver], self.strain[receiver] = day, self.strain[source]
                self.offspring[day, day - self.infected_on[source]] += 1
                self.counts[day, "infections", network] += 1

    def import_infections(self, day):
        if day in s.IMPORT_DAYS:
            chosen = self.sample(self.susceptible(day), s.IMPORTS_PER_100K * self.n / 100_000)
            self.infected_on[chosen], self.strain[chosen] = day, 1

    def take_pcr_tests(self, day):
        quota = self.rounded(s.SHARE_KNOWN * (self.infected_on == day - 1).sum())
        unknown = self.infected(day) & (self.pcr_result == NEVER)
        ill = self.sample(unknown & self.symptomatic(day), s.SYMPTOMATIC_SHARE * quota)
        well = self.sample(unknown & ~self.symptomatic(day), quota - len(ill))
        confirms = (self.last_positive == day) & (self.rng.random(self.n) < s.CONFIRMATION)
        tested = np.unique(np.concatenate([ill, well, np.flatnonzero(unknown & confirms)]))
        self.pcr_result[tested] = day + self.draw(s.PCR_DELAY, len(tested))

    def vaccinate(self, day):
        today = round(s.DAILY_DOSES * self.n * max(day + 1 - s.DOSES_FROM, 0)) - self.doses
        alive = self.queue[self.death[self.queue] >= day]
        dosed, self.queue, self.doses = alive[:today], alive[today:], self.doses + today
        self.protected_on[dosed] = day + self.draw(s.PROTECTED_AFTER, len(dosed))
        self.counts[day, "doses", "all"] = len(dosed)

    def draw_courses(self, day):
        for band in range(len(s.AGE_GROUPS)):
            who = np.flatnonzero((self.infected_on == day) & (self.band == band))
            k = len(who)
            self.latent_end[who] = latent_end = day + self.draw(s.LATENT, k)
            self.onset[who] = onset = latent_end + self.draw(s.TO_SYMPTOMS[band], k)
            self.icu_start[who] = icu = onset + self.draw(s.TO_ICU[band], k)
            self.death[who] = death = icu + self.draw(s.TO_DEATH, k)
            leaves = np.where(death < NEVER, death, icu + self.draw(s.TO_RECOVERY, k))
            self.symptoms_end[who] = np.where(icu < NEVER, leaves, onset + self.draw(s.SYMPTOMS, k))
            self.infectious_end[who] = np.minimum(latent_end + self.draw(s.INFECTIOUS, k), leaves)

    def limit_icu(self, day):
        patients = self.in_icu(day + 1)
        dying = self.sample(patients, max(patients.sum() - self.beds, 0))
        self.death[dying] = self.symptoms_end[dying] = day
        self.infectious_end[dying] = np.minimum(self.infectious_end[dying], day)

    def record(self, day):
        new = self.infected_on == day
        for outcome, who in {
            "infections": new,
            "recorded_cases": self.pcr_result == day,
            "deaths": self.death == day,
            "infectious": self.infectious(day + 1),
            "symptomatic": self.symptomatic(day + 1),
            "icu": self.in_icu(day + 1),
            "known_infected": self.infected(day + 1) & (self.pcr_result <= day),
            "immune": ~self.susceptible(day + 1),
        }.items():
            self.counts[day, outcome, "all"] = who.sum()
            for band, label in enumerate(s.AGE_GROUPS):
                self.counts[day, outcome, label] = (who & (self.band == band)).sum()
        for strain, name in enumerate(s.STRAINS):
            self.counts[day, "infections", name] = (new & (self.strain == strain)).sum()
        if day >= s.R_KNOWN_FROM:
            self.counts[day, "r_t", "all"] = self.reproduction_number(range(day - 6, day + 1))

    def reproduction_number(self, week):
        """The sum, over the days since infection, of the people infected per person-day."""
        since = np.concatenate([day - self.infected_on[self.infected_on < day] for day in week])
        person_days = np.bincount(since, minlength=s.DAYS + 1)
        return (self.offspring[week].sum(axis=0) / np.maximum(person_days, 1)).sum()

    def draw(self, shares, size):
        return self.rng.choice(list(shares), size, p=list(shares.values()))

    def sample(self, pool, number):
        size = min(self.rounded(number), pool.sum())
        return self.rng.choice(np.flatnonzero(pool), size, replace=False)

    def rounded(self, number):
        return int(number + self.rng.random())


def seasonal(probability, amplitude, day):
    day_of_year = (s.START + datetime.timedelta(day)).timetuple().tm_yday
    return probability * (1 - amplitude / 2 * (1 - np.cos(np.pi * day_of_year / 182.5)))
