"""The least risk for each expected return, where risk is the mean of the worst 5% of losses."""

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

import rlugpu

# Monthly returns in per cent: a market with heavy tails, and assets that follow it more or less.
rng, scenarios, assets = np.random.default_rng(0), 3000, 30
beta, market = rng.uniform(0.2, 1.5, assets), 0.6 + 3 * rng.standard_t(4, (scenarios, 1))
returns = market * beta + 3 * rng.standard_t(4, (scenarios, assets))
means = returns.mean(axis=0)

# The columns are the weights, a threshold of loss, and each scenario's loss beyond the threshold.
cost = np.r_[np.zeros(assets), 1, np.full(scenarios, 1 / (0.05 * scenarios))]
lower = np.r_[np.zeros(assets), -np.inf, np.zeros(scenarios)]
losses = sp.hstack([returns, np.ones((scenarios, 1)), sp.eye(scenarios)])
model = rlugpu.Model(rlugpu.Problem(cost, losses, row_lower=0, lower=lower))
rest = np.zeros(1 + scenarios)
model.add_rows(np.r_[np.ones(assets), rest], lower=1, upper=1)
(target_row,) = model.add_rows(np.r_[means, rest])

safest = model.solve().x[:assets]
targets, results = np.linspace(means @ safest, means.max(), 25), []
for target in targets:
    model.set_row_bounds(target_row, lower=target)
    results.append(model.solve())

risks = [result.objective for result in results]
worst = np.sort(returns @ safest)[: scenarios // 20]
print(f"the safest portfolio loses {risks[0]:.2f}% in its worst months")
assert np.isclose(risks[0], -worst.mean())

figure = Figure(figsize=(6, 3), layout="constrained")
axes = figure.add_subplot(1, 2, 1, xlabel="CVaR (%)", ylabel="expected return (%)")
axes.plot(risks, targets, ".-")
axes = figure.add_subplot(1, 2, 2, xlabel="expected return (%)", ylabel="weights")
axes.stackplot(targets, np.array([result.x[:assets] for result in results]).T)
figure.savefig("cvar_frontier.png")
