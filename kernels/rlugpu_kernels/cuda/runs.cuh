// The tests of drivers.py, for a run that the host has queued without waiting for them.
// One thread makes each test, after all the other blocks of its kernel have read `stopped`.

DEVICE void end_run(Step* step, i64 ending) {
    if (step->queued) step->stopped = 1, step->ending = ending;
}

DEVICE bool is_stable(const Step* step) {
    if (step->trust == FRESH_FACTOR) return step->mismatch <= HOPELESS_MISMATCH;
    bool accurate = step->residual <= STABLE_RESIDUAL && step->mismatch <= STABLE_MISMATCH;
    bool large = step->pivot * step->pivot > LARGE_PIVOT * LARGE_PIVOT * step->weight;
    return accurate && (large || step->trust != PLAIN_FACTOR);
}

DEVICE void count_pivot(Step* step, bool dual) {
    step->pivots += 1;
    if (!step->queued) return;
    step->degenerate += fabs(dual ? step->dual_step : step->primal_step) <= step->negligible;
    step->updates += step->leaving >= 0;
    if (step->trust == FRESH_FACTOR) step->trust = REFINING_FACTOR;
    if (step->updates >= MAX_UPDATES + MAX_UPDATES_PER_ROW * step->p || step->p == step->room)
        end_run(step, PAUSED);
}
