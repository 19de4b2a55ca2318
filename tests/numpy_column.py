"""The first-order step of a column with a benthos in plain NumPy, from docs/column.md.

It takes from the package only where the levels lie and what water they have.
"""

import numpy as np
from numpy_step import NumpyStep, arrhenius


def breathable(scope, best, least=1.0, span=0.3):
    return np.clip((scope - np.minimum(least, best - 0.01)) / span, 0, 1)


class NumpyColumn(NumpyStep):
    """One place, with species whose habitats are ranges within the column, or its floor."""

    def __init__(self, model, depths):
        super().__init__(model)
        self.column = column = self.community.column
        top, bottom = (x[:, 0].reshape(column.layers, -1) for x in (depths.tops, depths.bottoms))
        self.top, self.bottom, self.thick, self.middle = (
            top,
            bottom,
            bottom - top,
            (top + bottom) / 2,
        )
        self.usual = depths.usual.top[0], depths.usual.bottom[0]
        plankton = np.exp(-top / column.plankton_depth) - np.exp(-bottom / column.plankton_depth)
        self.plankton = plankton / plankton.sum()
        self.search_depth = 1 / (self.plankton.sum(1) ** 2 / self.thick.sum(1)).sum()
        self.settled = np.clip(0.5 + np.log10(self.w / self.t.settling_weight), 0, 1)
        species = self.community.species
        self.adults = np.array([self.range(fish.habitat, fish.foraging_height) for fish in species])
        self.young = np.array(
            [self.range(x.juvenile_habitat or x.habitat, x.foraging_height) for x in species]
        )

    def range(self, habitat, height=None):
        """(layer, level)."""
        if habitat == "bottom":
            floor = self.top[-1, 0]
            above = np.exp((self.bottom - floor) / height) - np.exp((self.top - floor) / height)
            share = np.minimum(above * self.column.floor_layer / self.thick, 1)
            return np.where(self.top < floor, share, 1)
        top, bottom = habitat or self.usual
        return (
            np.maximum(np.minimum(self.bottom, bottom) - np.maximum(self.top, top), 0) / self.thick
        )

    def __call__(self, state, effort, temperature, oxygen, usual_temperature, floor):
        """The state one step on. The water is (level); `floor` is degC, kPa and the carbon flux."""
        t, thick, column, benthos = self.t, self.thick, self.column, self.community.benthos
        temperature, oxygen, usual = (
            x.reshape(thick.shape) for x in (temperature, oxygen, usual_temperature)
        )
        weights = np.array([self.adults, self.young]) * self.plankton
        home = ((weights * usual).sum((2, 3)) / weights.sum((2, 3))).mean(0)[:, None]
        warmest = np.where(self.adults + self.young > 0, usual, -99).max((1, 2))[:, None]

        def water(warmth, air):
            return self.water(warmth, air, home, warmest - home, (self.plankton * usual).sum())

        def scope(warmth, air):
            own = water(warmth, air)
            return own.supply / (own.warm * self.metabolism)

        at_maturity = (t.maturation_weight / self.w[0]) ** (
            t.supply_exponent - t.metabolism_exponent
        )
        layers = []
        for z in range(column.layers):
            scopes = np.hstack(
                [scope(*x)[:, :1] for x in zip(temperature[z], oxygen[z], strict=True)]
            )
            usable = breathable(
                scopes * at_maturity,
                (scopes * at_maturity).max(1, keepdims=True),
                1 + t.digestion_cost / t.assimilation,
                0.8,
            )
            own, everyone = (
                x / x.sum(-1, keepdims=True) for x in (usable * thick[z], usable.sum(0) * thick[z])
            )
            felt = [(own @ x[z])[:, None] for x in (temperature, oxygen)]
            young, adults = (
                (x[:, z] @ thick[z] / thick[z].sum())[:, None] for x in (self.young, self.adults)
            )
            layers.append(
                {
                    "own": own,
                    "everyone": everyone,
                    "felt": felt,
                    "scope": scope(*felt),
                    "room": 1 / (own**2 / thick[z]).sum(1, keepdims=True) / thick[z].sum(),
                    "allowed": self.settled * adults + (1 - self.settled) * young,
                    "ranges": np.array([young, adults]),
                }
            )
        scopes, allowed, room = (
            np.array([x[key] for x in layers]) for key in ("scope", "allowed", "room")
        )
        best = np.where(allowed > 0, scopes, 0).max(0)
        liked = np.maximum(state["depth_preference"], 1e-100)
        shares = (allowed > 0) * liked * room * breathable(scopes, best)
        shares /= shares.sum(0)

        new = {name: [] for name in ("preferred", "activity", "resource")}
        production = mortality = spawning = 0.0
        goals, n = [], state["density"]
        for z, layer in enumerate(layers):
            everyone, here = layer["everyone"], water(*layer["felt"])
            crowding = self.search_depth * (everyone**2 / thick[z]).sum()
            seen = self.search_depth * everyone @ (self.plankton[z] / thick[z])
            light = (layer["own"] @ (0.1 + 0.9 * np.exp(-self.middle[z] / column.light_depth)))[
                :, None
            ]
            on_floor = z == column.layers - 1
            near_floor = (everyone / thick[z])[-1] / (everyone / thick[z]).max()
            reach = on_floor * near_floor * t.benthos_interaction * self.settled
            gears = [
                on_floor
                if gear.depth == "bottom"
                else everyone @ self.range(gear.depth or (0, 1e9))[z]
                for gear in self.community.fishing.gears.values()
            ]
            found = self.live(
                shares[z] * n * crowding,
                state["preferred"][z],
                state["activity"][z],
                seen * state["resource"][z],
                effort * gears,
                here,
                1 - t.sight + t.sight * light,
                reach * self.food(state["benthos"]),
            )
            production = production + shares[z] * found.production
            mortality = mortality + shares[z] * found.mortality
            spawning = spawning + shares[z] * here.spawning
            worth = np.maximum(found.production, 0) + 0.01 * found.metabolism
            worth = worth / (found.mortality if column.choice == "fitness" else 1)
            goals.append(thick[z].sum() * layer["ranges"] * worth**column.choosiness)
            rate = water(everyone @ temperature[z], 21.0).regrowth * self.rate
            grazing = (t.resource_interaction * found.attack).sum(0)
            new["resource"].append(self.regrow(state["resource"][z], rate, self.capacity, grazing))
            new["preferred"].append(found.preferred)
            new["activity"].append(found.activity)

        warmth, air, flux = floor
        breathing = min(air / benthos.critical_oxygen, 1)
        rate = benthos.rate * self.full**-0.25 * arrhenius(warmth, benthos.activation_energy, 15)
        edges = np.log(
            np.clip([self.full, self.full + self.full_width], benthos.smallest, benthos.largest)
        )
        made = np.diff(edges, axis=0)[0] / np.log(benthos.largest / benthos.smallest)
        capacity = (
            10 * benthos.efficiency * flux * breathing * made / (rate * self.full * self.full_width)
        )
        losses = self.attack(reach * found.swept * shares[-1] * n * self.dw).sum(0)
        losses = losses + benthos.anoxic_mortality * (1 - breathing)
        move = min(1 - np.exp(-column.rate * self.dt), 1 / (1 + column.choosiness**2))
        of_young, of_adults = (goals / np.sum(goals, axis=0)).swapaxes(0, 1)
        goal = (1 - self.settled) * of_young + self.settled * of_adults
        liked = state["depth_preference"]
        return {
            **{name: np.array(values) for name, values in new.items()},
            "density": self.grow(n, production, mortality, spawning, here.pace),
            "benthos": self.regrow(state["benthos"], rate, capacity, losses),
            "depth_preference": (liked + move * (goal - liked)) * self.inside,
        }
