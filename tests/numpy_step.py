"""The first-order step in plain NumPy, written from the equations in the manual.

It shares no formula with the package, only the resolved traits and the size grid. Tests check
the compiled step against it, and the benchmark times it.
"""

from types import SimpleNamespace

import numpy as np

BOLTZMANN = 8.617333262e-5


def arrhenius(temperature, energy, reference):
    return np.exp(energy / BOLTZMANN * (1 / (reference + 273.15) - 1 / (temperature + 273.15)))


class NumpyStep:
    """One place. With temperature and oxygen on, the community must give `p50`."""

    def __init__(self, model):
        self.community = community = model.community
        self.dt = 1 / model.steps_per_year
        self.t = t = type(model.traits)(**{k: v[:, None] for k, v in vars(model.traits).items()})
        self.full, self.full_width = model.grid.edges[:-1], np.diff(model.grid.edges)
        self.first = first = model.grid.first_fish
        self.w, self.dw = w, _ = self.full[first:], self.full_width[first:]
        self.inside = model.engine.blueprint.occupiable > 0
        self.egg = self.inside.argmax(axis=1)
        count = len(community.species)
        self.theta = np.array(community.interaction or np.ones((count, count)))
        ratio = w[None, :, None] / self.full[None, None, :]
        kernel = np.exp(
            -(np.log(ratio / t.prey_ratio[..., None]) ** 2) / (2 * t.prey_width[..., None] ** 2)
        )
        self.kernel = np.where(ratio > 1, kernel, 0.0)
        self.search = t.search_coefficient * w**t.search_exponent
        self.max_intake = t.intake_coefficient * w**t.intake_exponent
        self.metabolism = t.metabolism_coefficient * w**t.metabolism_exponent
        self.cost = t.activity_cost * t.metabolism_coefficient * w**t.activity_cost_exponent
        self.supply_scale = w**t.supply_exponent
        self.background = t.background_mortality * w**t.background_exponent
        self.mature = 1 / (1 + (w / t.maturation_weight) ** -t.maturity_steepness)
        share = np.where(self.mature < 1e-8, 0, self.mature) * (w / t.asymptotic_weight) ** (
            1 - t.intake_exponent
        )
        self.share = np.where(w >= t.asymptotic_weight, 1.0, share)
        self.selectivity, self.passive = (
            model.engine.blueprint.selectivity,
            model.engine.blueprint.passive,
        )
        resource, stored = community.resource, community.stored
        if stored:
            self.rate, self.capacity = (
                np.array(stored.resource_rate),
                np.array(stored.resource_capacity),
            )
        else:
            power = resource.slope + 2
            below = np.clip(np.log(resource.cutoff / self.full) / np.log(w[1] / w[0]), 0, 1)
            self.rate = resource.rate * self.full**resource.rate_exponent
            self.capacity = (
                resource.biomass * power / (1 - 1e-5**power) * self.full**resource.slope * below
            )

    def __call__(self, state, effort, temperature=15.0, oxygen=21.0, baseline=15.0):
        """(density, preferred, activity, resource) one step on."""
        n, preferred, last, resource = state
        water = self.water(temperature, oxygen, baseline)
        found = self.live(n, preferred, last, resource, effort, water)
        new = self.grow(n, found.production, found.mortality, water.spawning, water.pace)
        grazing = (self.t.resource_interaction * found.attack).sum(0)
        resource = self.regrow(resource, water.regrowth * self.rate, self.capacity, grazing)
        return new, found.preferred, found.activity, resource

    def water(self, temperature, oxygen, baseline, warm_season=0.0, baseline_of_resource=None):
        """The factors on the rates, and the oxygen supply in g of burnt weight a year."""
        t, community, physiology = self.t, self.community, self.community.physiology
        home = baseline if baseline_of_resource is None else baseline_of_resource
        warm = pace = spawning = regrowth = 1.0
        adapted = np.isnan(t.optimal_temperature)
        if physiology.temperature:
            rescale = community.adaptation.rescale
            anchor = np.where(adapted | (not rescale), baseline, t.reference_temperature)
            pace = np.where(
                adapted & rescale,
                arrhenius(baseline, t.activation_energy, t.reference_temperature),
                1,
            )
            warm = pace * arrhenius(temperature, t.activation_energy, anchor)
            spawning = pace * arrhenius(temperature, t.reproduction_energy, anchor)
            regrowth = arrhenius(temperature, community.resource.metabolic_energy, home)
            if rescale and adapted.any():
                regrowth *= arrhenius(
                    home, t.activation_energy.mean(), t.reference_temperature.mean()
                )
        supply = None
        if physiology.oxygen:
            best = np.where(
                adapted, baseline + community.adaptation.optimum_offset, t.optimal_temperature
            )
            lethal = np.where(
                adapted,
                baseline + warm_season + community.adaptation.lethal_offset,
                t.lethal_temperature,
            )
            x = np.maximum((lethal - temperature) / (lethal - best), 0)
            resting = t.metabolism_coefficient * pace * arrhenius(best, t.activation_energy, anchor)
            zeta = t.aerobic_scope * resting / np.exp(-t.dome_shape) / (1 - 0.5 ** (21 / t.p50))
            supply = (
                zeta
                * x**t.dome_shape
                * np.exp(-t.dome_shape * x)
                * (1 - 0.5 ** (oxygen / t.p50))
                * self.supply_scale
            )
        return SimpleNamespace(
            warm=warm, pace=pace, spawning=spawning, regrowth=regrowth, supply=supply
        )

    def live(self, n, preferred, last, resource, effort, water, light=1.0, more_food=0.0):
        """Foraging, mortality but for starvation, and adaptation in one body of water."""
        t, w, dw, dt, community = self.t, self.w, self.dw, self.dt, self.community
        physiology, mode = community.physiology, community.activity.mode
        alpha, rho = t.assimilation, t.resting_exposure
        warm, pace, supply = water.warm, water.pace, water.supply
        search, h, m, c = (
            pace * self.search * light,
            warm * self.max_intake,
            warm * self.metabolism,
            warm * self.cost,
        )

        exposure = rho + (1 - rho) * last
        prey = t.resource_interaction * resource
        prey[:, self.first :] += self.theta @ (exposure * n)
        e = search * (self.food(prey) + more_food)

        limit, suffocation = 1.0, 0.0
        if physiology.oxygen:
            spare = supply - m
            b = t.digestion_cost * h * e + c * h - spare * e
            with np.errstate(all="ignore"):
                root = 2 * spare * h / (b + np.sqrt(b * b + 4 * c * e * spare * h))
            limit = np.where(spare > 0, np.minimum(np.abs(root), 1), 0)
            suffocation = physiology.suffocation_rate * np.maximum(1 - supply / m, 0)
        if mode != "fixed":
            with np.errstate(all="ignore"):
                optimum = np.clip(np.nan_to_num(h / e * (np.sqrt(alpha * e / c) - 1)), 0, 1)
            preferred = optimum if mode == "energy" else preferred
        tau = np.minimum(preferred, limit)
        f = tau * e / (tau * e + h)
        production = alpha * f * h - m - tau * c

        swept = tau * (1 - f) * search
        attack = self.attack(swept * n * dw)
        risk = self.theta.T @ attack[:, self.first :] + np.tensordot(
            effort * self.passive, self.selectivity, 1
        )
        unavoidable = pace * self.background + np.tensordot(
            effort * ~self.passive, self.selectivity, 1
        )
        mortality = unavoidable + exposure * risk + suffocation
        if mode in ("adaptive", "instant", "literal"):
            a, b = unavoidable + rho * risk, (1 - rho) * risk
            f = preferred * e / (preferred * e + h)
            p, mu = alpha * f * h - m - preferred * c, a + b * preferred
            slope = alpha * e * (1 - f) ** 2 - c
            gradient = (
                slope / mu - p * b / mu**2
                if mode == "literal"
                else (slope / mu - np.maximum(p, 0) * b / mu**2) / w
            )
            grown = np.exp(np.clip(dt * pace * community.activity.rate * gradient, -50, 50))
            moved = preferred * grown / (preferred * grown + 1 - preferred)
            if mode != "literal":
                k = c * a - m * b
                with np.errstate(all="ignore"):
                    z = (np.sqrt(k * k - (b * alpha * h + k) * (k - alpha * e * a)) - k) / (
                        b * alpha * h + k
                    )
                    star = np.where(k >= alpha * e * a, 0, np.where(z > 0, z * h / e, 1))
                star = np.minimum(star, optimum)
                moved = np.clip(moved, np.minimum(preferred, star), np.maximum(preferred, star))
                moved = star if mode == "instant" else np.clip(moved, 1e-4, 1 - 1e-4)
            preferred = moved

        return SimpleNamespace(
            production=production,
            mortality=mortality,
            metabolism=m,
            swept=swept,
            attack=attack,
            preferred=preferred * self.inside,
            activity=tau * self.inside,
        )

    def food(self, prey):
        return (self.kernel @ (prey * self.full * self.full_width)[..., None])[..., 0]

    def attack(self, hunting):
        return (hunting[:, None, :] @ self.kernel)[:, 0]

    def grow(self, n, production, mortality, spawning, pace):
        """The densities one step on."""
        t, w, dw, dt, community = self.t, self.w, self.dw, self.dt, self.community
        physiology = community.physiology
        if physiology.starvation:
            mortality = mortality + np.maximum(-production, 0) / (physiology.reserve * w)

        surplus = np.maximum(production, 0)
        if community.recruitment.allocation == "share":
            reproduction = self.share * surplus
        else:
            reproduction = np.minimum(surplus, self.mature * spawning * t.reproduction_rate * w)
        growth = surplus - reproduction
        if not community.stored:
            growth[:, :-1] *= self.inside[:, 1:]
            growth[:, -1] = 0
        if community.sizes.subgrid:
            lacking = np.maximum(self.mature * spawning * t.reproduction_rate * w - surplus, 0)
            held = (
                growth * np.roll(lacking / (lacking + mortality * dw), -1, axis=1)
            ) * self.inside
            growth, reproduction = growth - held, reproduction + held
        eggs = (
            0.5
            * t.reproductive_efficiency
            * (reproduction * n * dw).sum(1, keepdims=True)
            / t.egg_weight
        )
        recruits = (eggs / (1 + eggs / (pace * t.max_recruitment)))[:, 0]

        staying = self.inside / (1 + dt * (growth / dw + mortality))
        source = n.copy()
        source[np.arange(len(n)), self.egg] += dt * recruits / dw[self.egg]
        new, flux = np.empty_like(n), 0.0
        for j in range(len(w)):
            new[:, j] = (source[:, j] + dt / dw[j] * flux) * staying[:, j]
            flux = growth[:, j] * new[:, j]

        return new

    def regrow(self, resource, rate, capacity, grazing):
        settled = rate * capacity / (rate + grazing)
        return settled + (resource - settled) * np.exp(-(rate + grazing) * self.dt)
