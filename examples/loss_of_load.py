"""The cheapest plants and lines that serve all load in 97% of the hours. Flows are chosen once the hour is known."""

import cvxpy as cp
import numpy as np
from matplotlib.figure import Figure

import chancehull as ch

# A made-up network of six buses. Each line runs from one bus to another, and carries power either way.
buses = np.array([[0, 0], [2, 1.2], [4, 1], [5.5, -0.3], [3.4, -1.3], [1.6, -1.1]])
lines = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [5, 0], [1, 4]])
arriving = np.eye(6)[:, lines[:, 1]] - np.eye(6)[:, lines[:, 0]]
plant_price = np.array([50, 75, 80, 55, 85, 80])
line_price = 4 * np.linalg.norm(buses[lines[:, 0]] - buses[lines[:, 1]], axis=1)

rng = np.random.default_rng(0)
cold = rng.normal(0, 0.1, (200, 1))
hours = {
    "load": np.array([30, 80, 60, 40, 90, 50]) * (cold + rng.normal(1, 0.15, (200, 6))),  # MW
    "wind": np.array([0, 0, 40, 0, 0, 30]) * rng.beta(2, 3, (200, 1)),
}

plant, line = cp.Variable(6, nonneg=True), cp.Variable(7, nonneg=True)  # built beforehand
output, flow = cp.Variable(6, nonneg=True), cp.Variable(7)  # chosen in each hour


def served(hour):
    return [output + arriving @ flow == hour["load"], output <= plant + hour["wind"], flow <= line, -flow <= line]


secure = ch.ChanceConstraint(served, hours, tau=0.03, recourse=[output, flow])
permit = plant[0] <= 120
problem = ch.Problem(cp.Minimize(plant_price @ plant + line_price @ line), [secure, permit])

result = problem.solve()
flows = result.chances[0].recourse[flow.id]  # a row for each hour; NaN where load is lost
print(f"{result.status}: a cost of {result.objective:,.0f}, with all load served in {result.probability:.1%} of hours")
print(f"A permit for one more MW at bus 0 would save {permit.dual_value:.1f}.")
print("Mean flows:", np.nanmean(flows, axis=0).round(1))

figure = Figure(figsize=(7, 3.5), layout="constrained")
axes = figure.subplots()
for ends, rating in zip(buses[lines], line.value, strict=True):
    axes.plot(*ends.T, color="tab:blue", linewidth=0.5 + rating / 15, zorder=1)
    axes.annotate(f"{rating:.0f}", ends.mean(axis=0), ha="center", va="center", backgroundcolor="white")
axes.scatter(*buses.T, s=500 + 8 * plant.value, color="navajowhite", edgecolor="tab:orange")
for place, size in zip(buses, plant.value, strict=True):
    axes.annotate(f"{size:.0f}", place, ha="center", va="center")
axes.set(title="Plants and lines to build (MW)", xmargin=0.1, ymargin=0.15)
axes.set_axis_off()
figure.savefig("loss_of_load.png")
