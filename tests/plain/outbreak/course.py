"""One infection, as docs/disease.md tells it. The numbers of model.toml are written again."""

import math

from scipy import optimize

DISPERSION = 1.5
INFECTIOUSNESS = {"silent": 0.4, "prodrome": 0.6, "rash": 1.0}
RASH_CURVE = [1, 0.8, 0.4]
WITH_SYMPTOMS = ("rash", "hospital", "untreated")
ENDINGS = ("recovered", "dead")
ADMITTED = (0.1, 0.2, 0.5)  # By age group.
DYING = {"hospital": 0.2, "untreated": 0.5}


def gamma(rng, mean, sd):
    return rng.gammavariate((mean / sd) ** 2, sd**2 / mean)


def lognormal(rng, median, sd):
    # The variance is median² × w × (w − 1), with w = exp(sigma²).
    w = (1 + math.sqrt(1 + 4 * (sd / median) ** 2)) / 2
    return rng.lognormvariate(math.log(median), math.sqrt(math.log(w)))


def weibull_of(mean, sd):
    def excess(shape):
        return math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 - 1 - (sd / mean) ** 2

    shape = optimize.brentq(excess, 0.5, 20)
    return mean / math.gamma(1 + 1 / shape), shape


STAY = weibull_of(6, 3)


def geometric(rng, mean):
    days = 1
    while rng.random() >= 1 / mean:
        days += 1
    return days


def whole(rng, days):
    return int(days + rng.random())


class Infection:
    """`stage` was entered on the evening of `since`, and `ways` says where each stage leads."""

    def __init__(self, rng, day, band, *, harsh=False, again=False, protection=None):
        self.rng, self.day, self.harsh = rng, day, harsh
        self.stage, self.since, self.sooner = "latent", day, 0
        self.factor = rng.gammavariate(DISPERSION, 1 / DISPERSION) * (1.2 if harsh else 1)
        self.ways = {
            "latent": "silent" if rng.random() < (0.5 if again else 0.2) else "prodrome",
            "silent": "recovered",
            "prodrome": "rash",
            "rash": "hospital" if rng.random() < ADMITTED[band] else "recovered",
        } | {stage: ENDINGS[rng.random() < share] for stage, share in DYING.items()}
        self.days = {
            "latent": whole(rng, lognormal(rng, 2, 1.5)),
            "silent": geometric(rng, 4),
            "prodrome": whole(rng, gamma(rng, 2.5, 1.5)),
            "rash": whole(rng, 5.4 if harsh else 4.4),
            "hospital": whole(rng, rng.weibullvariate(*STAY)),
            "untreated": 3,
        }
        self.protect(protection or {})

    def protect(self, protection):
        self.factor *= 1 - protection.get("transmission", 0)
        for stage, way in self.ways.items():
            if way in protection and self.rng.random() < protection[way]:
                self.ways[stage] = "recovered"

    def length(self, stage):
        return 3 if self.ways[stage] == "hospital" else self.days[stage]

    def enter(self, stage, day):
        self.stage, self.since, self.sooner = stage, day, 0

    def pass_evening(self, day):
        """The stages and endings that are reached."""
        reached = []
        while (
            self.stage not in ENDINGS and day >= self.since + self.length(self.stage) - self.sooner
        ):
            self.enter(self.ways[self.stage], day)
            reached.append(self.stage)
        return reached

    def infectiousness(self, day):
        curve = RASH_CURVE[min(day - self.since - 1, 2)] if self.stage == "rash" else 1
        return self.factor * INFECTIOUSNESS.get(self.stage, 0) * curve

    def undisturbed(self):
        """Each stage and ending ahead of a new infection, with the evenings that bound it."""
        stage, day = "latent", self.day
        while stage not in ENDINGS:
            yield stage, day, day + self.length(stage)
            stage, day = self.ways[stage], day + self.length(stage)
        yield stage, day, day
