"""In an environment of its own in CI, since PyPSA needs a newer pandas than cobrapy allows."""

import numpy as np
import pytest

pypsa = pytest.importorskip("pypsa")

from rlugpu.plugins.linopy import last_result

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def ring(seed):
    """Three buses with congested lines, a battery, wind to be built and a cap on emissions."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(range(12))
    network.add("Carrier", ["AC", "gas"], co2_emissions=[0, 0.2])
    network.add("Bus", ["a", "b", "c"])
    for start, end in ("ab", "bc", "ca"):
        network.add(
            "Line", start + end, bus0=start, bus1=end, x=rng.uniform(0.1, 0.3), r=0.01, s_nom=25
        )
        network.add("Load", start, bus=start, p_set=rng.uniform(20, 60, 12))
        costs = rng.uniform(20, 90, 12)
        network.add("Generator", start, bus=start, carrier="gas", p_nom=80, marginal_cost=costs)
    wind = {"p_max_pu": rng.random(12), "marginal_cost": rng.random(12), "capital_cost": 400}
    network.add("Generator", "wind", bus="a", p_nom_extendable=True, **wind)
    losses = {"efficiency_store": 0.9, "standing_loss": 0.01, "cyclic_state_of_charge": True}
    network.add("StorageUnit", "battery", bus="b", p_nom=15, max_hours=3, **losses)
    network.add(
        "GlobalConstraint", "co2", sense="<=", constant=230, carrier_attribute="co2_emissions"
    )
    return network


def answers(network):
    tables = network.buses_t.marginal_price, network.generators_t.p, network.lines_t.p0
    tables += network.storage_units_t.state_of_charge, network.global_constraints.mu
    return np.hstack([table.to_numpy().ravel() for table in tables])


@pytest.mark.parametrize("seed", range(3))
def test_dispatch_storage_and_prices_are_those_of_highs(seed):
    ours, theirs = ring(seed), ring(seed)
    assert ours.optimize(solver_name="rlugpu") == theirs.optimize() == ("ok", "optimal")
    assert last_result(ours.model).status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective)
    assert ours.storage_units_t.state_of_charge.battery.max() > 1
    np.testing.assert_allclose(answers(ours), answers(theirs), atol=1e-6)


def test_a_rolling_horizon():
    ours, theirs = ring(0), ring(0)
    for network, name in ((ours, "rlugpu"), (theirs, "highs")):
        network.optimize.optimize_with_rolling_horizon(horizon=6, solver_name=name)
    np.testing.assert_allclose(answers(ours), answers(theirs), atol=1e-6)


def test_a_stop_leaves_no_dispatch_and_a_conflict_is_named():
    network, options = ring(0), {"iteration_limit": 1}
    assert network.optimize(solver_name="rlugpu", solver_options=options)[1] == "iteration_limit"
    assert network.generators_t.p.empty
    network.loads_t.p_set.loc[3, "c"] = 1000
    assert network.optimize(solver_name="rlugpu")[1] == "infeasible"
    assert "nodal_balance" in network.model.format_infeasibilities()
