"""Pictures of an episode."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ocogym.envs.grid.flows import incidence
from ocogym.envs.grid.physics import GridPhysics
from ocogym.problem.problem import Problem
from ocogym.problem.view import History, Panel, against_limits, grouped
from ocogym.support.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class GridView(Problem):
    grid: GridPhysics

    def _loadings(self, history: History) -> Array:
        """Each branch's flow, in % of its limit in that direction."""
        flows, limits = (
            self.grid.flows(history.decision, history.parameters),
            self.grid.system.network.limits,
        )
        return np.asarray(
            100 * np.abs(flows) / np.maximum(np.where(flows > 0, limits[:, 1], -limits[:, 0]), 1e-3)
        )

    def panels(self, history: History) -> list[Panel]:
        grid, (network, sites, storage, _, caps) = self.grid, self.grid.system
        kinds = [*network.fuels, *sites.kinds, *["Batteries"] * len(storage.names)]
        sizes = self.model.feasible_set.ranges[: len(kinds)]
        outputs = grouped(history.decision[:, : len(kinds)], kinds, sizes)
        load = grid.demand(history.parameters) + history.decision[:, grid.charge].sum(axis=1)
        limited, loadings = np.unique(grid.lines), self._loadings(history)
        stored = dict(zip(storage.names, history.state[:, grid.thermal.stop :].T, strict=True))
        capped, limits = (
            history.constraints[:, len(grid.lines) :],
            np.tile(list(caps.values()), (len(load), 1)),
        )
        panels = [
            Panel(
                "Output", "MW", outputs, {"load and charging" if stored else "load": load}, "stack"
            ),
            Panel(
                "Line loading",
                "%",
                {network.branches[k]: loadings[:, k] for k in limited},
                {"rating": 0 * load + 100},
            ),
            Panel("Stored energy", "MWh", stored, {}),
            against_limits("Emissions", "t/h", list(caps), capped, limits),
        ]
        return [panel for panel in panels if panel.series]

    @cached_property
    def _places(self) -> Array:
        """The buses on a map; without one, by their distances along the branches."""
        from scipy.sparse.csgraph import shortest_path

        network = self.grid.system.network
        if network.places is not None:
            return network.places
        links = abs(incidence(network))
        pivots = np.linspace(0, len(network.buses) - 1, 50).astype(int)
        hops = shortest_path(links.T @ links, unweighted=True, indices=pivots)
        squares = np.where(np.isfinite(hops), hops, 0.0).T ** 2
        centred = (
            squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
        )
        return np.asarray(np.linalg.svd(centred, full_matrices=False)[0][:, :2])

    def paint(self, figure: "Figure", history: History) -> None:
        from matplotlib.collections import LineCollection

        network, panels = self.grid.system.network, {p.title: p for p in self.panels(history)}
        layout: Any = [
            ["map", "output"],
            ["map", "stored" if "Stored energy" in panels else "output"],
        ]
        axes = figure.subplot_mosaic(layout)
        latest = self._loadings(history)[-1:].sum(axis=0)
        order = [k for k in np.argsort(latest) if network.susceptances[k]]
        widths = 1 + 2 * (latest[order] > 99)
        lines = LineCollection(
            list(self._places[network.ends[order]]),
            array=latest[order],
            cmap="viridis_r",
            linewidths=widths,
            clim=(0, 110),
        )
        axes["map"].add_collection(lines)
        axes["map"].plot(*self._places[network.live].T, ".", color="0.3", markersize=2)
        axes["map"].set_axis_off()
        figure.colorbar(lines, location="bottom", label="line loading (%), bold at its limit")

        small: Any = {
            "fontsize": 6,
            "ncols": 3,
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "frameon": False,
        }
        output = panels["Output"]
        axes["output"].stackplot(
            history.slot, *output.series.values(), labels=[name[-16:] for name in output.series]
        )
        axes["output"].plot(history.slot, *output.marks.values(), color="black", linewidth=1)
        axes["output"].set(xlabel="slot", ylabel="output and load (MW)")
        axes["output"].legend(**small)
        if "stored" in axes:
            for name, energy in list(panels["Stored energy"].series.items())[:8]:
                axes["stored"].plot(history.slot, energy, label=name[-16:])
            axes["stored"].set(xlabel="slot", ylabel="stored (MWh)")
            axes["stored"].legend(**small | {"ncols": 2})
