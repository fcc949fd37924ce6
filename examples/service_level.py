"""The cheapest stock that meets a week's demand for all four products, with a guarantee for weeks not yet seen."""

import cvxpy as cp
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import chancehull as ch

rng = np.random.default_rng(0)
price = pd.Series({"flour": 1.0, "sugar": 1.5, "butter": 8.0, "cocoa": 12.0})


def draw(count):
    """Made-up weeks. Demands rise and fall together, in part."""
    shocks = rng.normal(0, 0.15, (count, 1)) + rng.normal(0, 0.2, (count, 4))
    return pd.DataFrame([400, 250, 90, 30] * np.exp(shocks), columns=price.index)


weeks, stock = draw(1000), cp.Variable(4, nonneg=True)


def stocking(tau):
    enough = ch.ChanceConstraint(lambda week: stock >= week, weeks, tau)
    return ch.Problem(cp.Minimize(price.to_numpy() @ stock), [enough])


tau = ch.tau_for_risk(stocking(0), risk=0.10, confidence=0.95)
problem = stocking(tau)
result = problem.solve()
future = ch.evaluate(problem, result, draw(20_000))
print(f"For a true risk of at most 10%, run out in {tau:.1%} of the sample.")
print(f"{result.status}: {stock.value.round()}, for {result.objective:,.0f}")
print(f"It is enough in {future.probability:.1%} of new weeks.")

taus = np.array([0, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1])
figure = Figure(figsize=(7, 3.5), layout="constrained")
axes = figure.subplots()
axes.plot(100 * (1 - taus), [level.objective for level in ch.frontier(problem, taus)], marker=".")
axes.plot(100 * (1 - tau), result.objective, "o", label="guarantees 90% of future weeks")
axes.set(xlabel="Weeks of the sample with every product in stock (%)", ylabel="Cost of the stock")
axes.set_title("The last weeks cost the most")
axes.legend()
figure.savefig("service_level.png")
