"""Drawn PyPSA networks with no safety net: many are infeasible, and some are unbounded.

Sizes and prices each span several orders of magnitude, within a network and between networks.
"""

import numpy as np
import pandas as pd
from towns import blank


class Drawer:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.slots = int(random.integers(2, 8))
        self.power = 10 ** random.uniform(-1, 4)
        self.money = 10 ** random.uniform(-2, 3)
        self.is_curved = self.chance(0.15)
        self.n = n = blank()
        n.set_snapshots(pd.date_range("2031-01-01", periods=self.slots, freq="h"))
        hours = self.pick(
            np.ones(self.slots), np.full(self.slots, 0.25), random.integers(1, 13, self.slots)
        )
        counts = self.pick(1, 1, 52, random.uniform(1, 200, self.slots))
        n.snapshot_weightings["stores"] = 1.0 * hours
        n.snapshot_weightings["objective"] = 1.0 * hours * counts

    def chance(self, share):
        return self.random.random() < share

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def series(self, low, high):
        return pd.Series(self.random.uniform(low, high, self.slots), self.n.snapshots)

    def course(self, low, high):
        return self.series(low, high) if self.chance(0.5) else self.random.uniform(low, high)

    def size(self, low, high, unlimited=0.25):
        if self.chance(unlimited):
            return self.pick(np.inf, np.inf, 1e9)
        return self.power * self.random.uniform(low, high)

    def price(self):
        return self.money * 10 ** self.random.uniform(-2, 2) * self.course(0.5, 1.5)

    def lines(self):
        buses = [f"bus {k}" for k in range(self.random.integers(1, 5))]
        carriers = self.pick("AC", "AC", "AC", "DC", "electricity", None)
        carriers = carriers or [self.pick("AC", "DC") for _ in buses]
        self.n.add("Bus", buses, v_nom=220, carrier=carriers)
        ring = list(zip(buses, buses[1:] + buses[:1], strict=True)) * (len(buses) > 1)
        for k, (start, end) in enumerate(ring):
            x, r = 10 ** self.random.uniform(-1, 2, 2)
            rating = {"s_nom": self.size(0.5, 3, 0.1), "s_max_pu": self.course(0.6, 1)}
            self.n.add("Line", f"line {k}", bus0=start, bus1=end, x=x, r=r, **rating)
        return buses

    def generator(self, name, bus):
        own = {"p_nom": self.size(0.5, 4), "marginal_cost": self.price()}
        kind = self.pick("plain", "weather", "kilowatts", "ramps", "market", "maintenance")
        if kind == "weather":
            own |= {
                "p_max_pu": self.series(0, 1),
                "marginal_cost": self.money * self.pick(0, 1e-3, 90),
            }
        elif kind == "kilowatts":
            own |= {"sign": 1e-3, "p_nom": self.pick(1e9, np.inf)}
        elif kind == "ramps":
            own |= {"p_nom": self.size(2, 6, 0), "ramp_limit_up": 0.2, "ramp_limit_down": 0.3}
        elif kind == "market":
            own |= {"p_min_pu": -1.0, "p_nom": self.size(0.5, 4, 0.1)}
        elif kind == "maintenance":
            own["p_max_pu"] = (self.series(0, 1) > 0.3).astype(float)
        if self.is_curved:
            own["marginal_cost_quadratic"] = self.money / self.power * own.get("sign", 1) ** 2
        self.n.add("Generator", name, bus=bus, **own)

    def fuelled_plant(self, name, bus):
        fuel = f"{name} fuel"
        self.n.add("Bus", fuel, carrier="gas")
        if self.chance(0.5):
            self.n.add(
                "Generator", fuel, bus=fuel, p_nom=self.size(3, 20, 0.7), marginal_cost=self.price()
            )
        else:
            stock = self.pick(1e9, self.power * 1e3)
            level = {"e_nom": self.pick(stock, np.inf), "e_initial": stock}
            self.n.add("Store", fuel, bus=fuel, marginal_cost=self.price(), **level)
        efficiency = 10 ** self.random.uniform(-1.5, 0) * self.course(0.8, 1)
        own = {"p_nom": self.size(3, 60, 0.6), "efficiency": efficiency}
        if self.chance(0.3):
            air = f"{name} air"
            self.n.add("Bus", air, carrier="co2")
            self.n.add(
                "Store", air, bus=air, e_nom=np.inf, e_min_pu=-1, marginal_cost=-self.price()
            )
            own |= {"bus2": air, "efficiency2": self.course(0.1, 0.3)}
        self.n.add("Link", name, bus0=fuel, bus1=bus, **own)

    def heat_pump(self, name, bus):
        heat = f"{name} heat"
        self.n.add("Bus", heat, carrier="heat")
        demand = self.power * 10 ** self.random.uniform(-3, 0)
        self.n.add("Load", heat, bus=heat, p_set=demand * self.course(0.2, 1))
        own = {"p_nom": self.size(0.2, 1), "efficiency": self.series(2, 4)}
        self.n.add("Link", name, bus0=bus, bus1=heat, **own)
        if self.chance(0.6):
            own = {"e_nom": self.size(1, 9), "standing_loss": self.pick(0, 0.03)}
            self.n.add("Store", heat, bus=heat, e_cyclic=self.chance(0.5), **own)

    def reservoir(self, name, bus):
        inflow = self.power * self.pick(0.0, self.course(0, 0.4), self.series(-0.05, 0.2))
        self.n.add(
            "StorageUnit",
            name,
            bus=bus,
            p_nom=self.size(0.3, 2, 0.1),
            max_hours=self.pick(4, 40, np.inf),
            p_min_pu=self.pick(-1.0, -1.0, 0.0),
            efficiency_store=0.8,
            efficiency_dispatch=self.pick(1, 0.9),
            standing_loss=self.pick(0, 0.01),
            inflow=inflow,
            state_of_charge_initial=self.power * self.pick(0, 1),
            cyclic_state_of_charge=self.chance(0.4),
            marginal_cost=self.pick(0, self.price()),
            marginal_cost_storage=self.money * self.pick(0, 0, 0.01),
        )


def awkward(seed):
    drawer = Drawer(seed)
    buses = drawer.lines()
    for k in range(drawer.pick(0, 1, 1, 2, 2, 3)):
        load = drawer.power * drawer.course(0.1, 1)
        drawer.n.add("Load", f"load {k}", bus=drawer.pick(*buses), p_set=load)
    sources = [drawer.generator, drawer.generator, drawer.fuelled_plant]
    for k in range(drawer.random.integers(1, 5)):
        drawer.pick(*sources)(f"source {k}", drawer.pick(*buses))
    for k in range(drawer.random.integers(0, 3)):
        drawer.pick(drawer.heat_pump, drawer.reservoir)(f"other {k}", drawer.pick(*buses))
    return drawer.n
