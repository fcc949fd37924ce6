"""The portfolio of least value at risk: the smallest loss that is exceeded on no more than 5% of the days."""

import cvxpy as cp
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import chancehull as ch

# Daily returns in percent, made up: a market with heavy tails, and a bond fund that is calm but for rare defaults.
rng = np.random.default_rng(1)
market = rng.standard_t(4, 750)
days = pd.DataFrame(
    {
        "shares": 0.07 + 0.8 * market + rng.normal(0, 0.3, 750),
        "property": 0.05 + 0.4 * market + rng.normal(0, 0.6, 750),
        "gold": 0.02 - 0.1 * market + rng.normal(0, 0.9, 750),
        "bonds": 0.15 + rng.normal(0, 0.25, 750) - 4 * (rng.random(750) < 0.025),
    }
)

share, loss = cp.Variable(4, nonneg=True), cp.Variable()
bounded = ch.ChanceConstraint(lambda day: -(day @ share) <= loss, days, tau=0.05)
problem = ch.Problem(cp.Minimize(loss), [bounded, cp.sum(share) == 1, share <= 0.7])

usual = problem.solve("cvar")  # the convex stand-in, which many use because value at risk itself is hard
result = problem.solve()
print(f"{result.status}: a value at risk of {result.objective:.3f}%")
print(pd.DataFrame({"least VaR": share.value, "least CVaR": usual.values[share.id]}, index=days.columns).round(3))

figure = Figure(figsize=(7, 3.5), layout="constrained")
axes = figure.subplots()
for name, found, colour in (("least CVaR", usual, "tab:orange"), ("least VaR", result, "tab:blue")):
    losses = np.sort(-days @ found.values[share.id])
    axes.step(losses, np.linspace(100, 0, len(days)), color=colour, label=name)
axes.axhline(5, color="grey", linestyle=":")
axes.set(xlim=(0, 2), ylim=(0, 25), xlabel="Loss in a day (%)", ylabel="Days with a greater loss (%)")
axes.set_title("Value at risk does not see how bad the worst 5% are")
axes.legend()
figure.savefig("value_at_risk.png")
