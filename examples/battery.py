"""The cheapest panels and battery that carry a house through 95% of days. Each day is charged as its sun allows."""

import cvxpy as cp
import numpy as np
from matplotlib.figure import Figure

import chancehull as ch

# A made-up year. Each day is a matrix: twelve periods of two hours, with the sun's yield and the load in kWh.
rng = np.random.default_rng(0)
clock = np.arange(1, 24, 2)
sun = np.maximum(np.sin((clock - 6) / 12 * np.pi), 0) * 1.6 * rng.beta(4, 2, (365, 1)) * rng.uniform(0.7, 1, (365, 12))
load = (0.5 + 1.2 * np.exp(-(((clock - 19) / 2.5) ** 2))) * rng.lognormal(0, 0.2, (365, 12))
days = np.stack([sun, load], axis=2)

panels, battery = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
charge = cp.Variable(13, nonneg=True)  # at midnight, and after each period


def lasts(day):
    surplus = panels * day[:, 0] - day[:, 1]
    return [charge[1:] <= 0.99 * charge[:-1] + surplus, charge <= battery, charge[-1] == charge[0]]


independent = ch.ChanceConstraint(lasts, days, tau=0.05, recourse=[charge])
problem = ch.Problem(cp.Minimize(900 * panels + 450 * battery), [independent])

result = problem.solve()
print(f"{result.status}: {panels.value:.2f} kW and {battery.value:.2f} kWh, for {result.objective:,.0f}")
coverage = result.chances[0]
print("The days that decide the sizes:", np.flatnonzero(coverage.binding))

figure = Figure(figsize=(7, 3.5), layout="constrained")
axes = figure.subplots()
charges, times = coverage.recourse[charge.id], np.arange(0, 25, 2)
axes.plot(times, charges[coverage.satisfied].T, color="lightgrey", linewidth=0.5)
axes.plot(times, charges[coverage.binding].T, color="tab:blue")
axes.axhline(battery.value, color="black", linestyle=":")
axes.set(xlabel="Hour", ylabel="Charge (kWh)", xticks=times[::3], title="The days that hold, and those that decide")
figure.savefig("battery.png")
