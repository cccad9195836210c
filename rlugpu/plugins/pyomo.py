"""Pyomo: importing this module registers ``SolverFactory("rlugpu")``."""

import datetime
import re
import time
from dataclasses import fields

import rlugpu
from rlugpu._lp.options import Options
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._shared import Foreign, Memory, require

require("pyomo")

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common import solution_loader, util
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.staleflag import StaleFlagManager

from rlugpu.plugins._pyomo_model import Translation

__all__ = ["RLUGPU"]

# Before version 6.10.1 the class had another name, and its users loaded the suffixes.
_LoaderBase: Foreign = (
    getattr(solution_loader, "SolutionLoader", None) or solution_loader.SolutionLoaderBase
)
_OPTIONS = [field.name for field in fields(Options)]
_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.NUMERICAL_ERROR: TerminationCondition.error,
}


def _config() -> SolverConfig:
    config = SolverConfig()
    config.declare("relax_integrality", ConfigValue(False, Bool))
    config.declare("warm_start", ConfigValue(True, Bool))
    for name in _OPTIONS:
        if name not in config:
            config.declare(name, ConfigValue())
    return config


class RLUGPU(SolverBase):
    """The Pyomo solver.

    ``relax_integrality`` and ``rlugpu.solve``'s options go to the factory or in ``options``.
    A solver that is used again starts from its last basis. ``result`` is the last ``Result``.
    """

    CONFIG = _config()

    def __init__(self, **keywords: object) -> None:
        super().__init__(**keywords)
        self._memory = Memory()
        self.result: Result | None = None

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", rlugpu.__version__)))

    def solve(self, model: Foreign, **keywords: object) -> Results:
        stamp, started = datetime.datetime.now(datetime.UTC), time.perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        options = {name: config[name] for name in _OPTIONS if config[name] is not None}
        options = {"verbose": bool(config.tee)} | options | config.solver_options.value()
        StaleFlagManager.mark_all_as_stale()
        lp = Translation(model, options.pop("relax_integrality", config.relax_integrality))
        memory = self._memory if options.pop("warm_start", config.warm_start) else Memory()
        keys = [id(row) for row in lp.constraints], [id(column) for column in lp.variables]
        result = self.result = memory.solve(lp.problem, *keys, options, lp.row_errors)
        results = self._results(result, lp, config)
        results.timing_info.start_timestamp = stamp
        results.timing_info.wall_time = time.perf_counter() - started
        if result.status != Status.OPTIMAL and config.raise_exception_on_nonoptimal_result:
            raise util.NoOptimalSolutionError()
        # Through the legacy factory, as with GLPK or CBC, a failure sets the status and no more.
        if config.load_solutions and result.status == Status.OPTIMAL:
            results.solution_loader.load_vars()
            results.solution_loader.load_import_suffixes()
        elif config.load_solutions and not isinstance(self, LegacySolverWrapper):
            raise util.NoFeasibleSolutionError()
        return results

    def _results(self, result: Result, lp: Translation, config: SolverConfig) -> Results:
        results = Results()
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, repr(result)
        results.termination_condition = _CONDITIONS[result.status]
        found = result if result.status == Status.OPTIMAL else None
        is_lenient = config.load_solutions and isinstance(self, LegacySolverWrapper)
        results.solution_loader = _Loader(lp, found, is_lenient)
        results.extra_info.simplex_iteration_count = result.iterations
        if result.status == Status.OPTIMAL:
            results.solution_status = SolutionStatus.optimal
            if lp.has_objective:
                results.incumbent_objective = results.objective_bound = result.objective
        return results


class _Loader(_LoaderBase):
    """Gives Pyomo the solution. If there is none it raises, or if lenient gives no values."""

    def __init__(self, lp: Translation, result: Result | None, is_lenient: bool) -> None:
        self._lp, self._result, self._pyomo_model = lp, result, lp.model
        self._is_lenient = is_lenient

    def get_number_of_solutions(self) -> int:
        return int(self._result is not None)

    def _values(self, field: str, wanted: Foreign, absent: type[Exception]) -> ComponentMap:
        """A field of the result, by variable or constraint: those ``wanted``, or all if None."""
        if self._result is None and self._is_lenient:
            return ComponentMap()
        if self._result is None:
            raise absent()
        keys = self._lp.constraints if field == "row_duals" else self._lp.variables
        found = ComponentMap(zip(keys, getattr(self._result, field).tolist(), strict=True))
        if wanted is None:
            return found
        return ComponentMap((key, found[key]) for key in wanted if key in found)

    def get_vars(self, vars_to_load: Foreign = None) -> ComponentMap:
        return self._values("x", vars_to_load, util.NoSolutionError)

    get_primals = get_vars  # its name before version 6.10.1

    def get_reduced_costs(self, vars_to_load: Foreign = None) -> ComponentMap:
        return self._values("reduced_costs", vars_to_load, util.NoReducedCostsError)

    def get_duals(self, cons_to_load: Foreign = None) -> dict[Foreign, float]:
        return dict(self._values("row_duals", cons_to_load, util.NoDualsError).items())

    def load_import_suffixes(self) -> None:
        if self._result is not None and hasattr(_LoaderBase, "load_import_suffixes"):
            super().load_import_suffixes()


SolverFactory.register("rlugpu", doc="A reduced-basis simplex solver")(RLUGPU)
