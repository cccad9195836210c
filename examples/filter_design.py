"""The quietest low-pass filter of 101 taps whose response to a step overshoots by 8% at most."""

import numpy as np
from matplotlib.figure import Figure

import rlugpu

# The taps are symmetric. The columns are the later half of them, and the stopband's peak.
half = 50
taps_of = np.eye(half + 1)[abs(np.arange(-half, half + 1))]
frequency = np.linspace(0, 0.5, 4000)  # in cycles a sample
gain_of = np.cos(2 * np.pi * np.outer(frequency, np.arange(-half, half + 1))) @ taps_of
passband, stopband = gain_of[frequency <= 0.05], gain_of[frequency >= 0.09]


def rows(matrix, peak=0.0):
    return np.c_[matrix, np.full(len(matrix), peak)]


model = rlugpu.Model(rlugpu.Problem(np.r_[np.zeros(half + 1), 1], lower=None))
model.add_rows(rows(passband), lower=0.99, upper=1.01)
model.add_rows(rows(stopband, -1), upper=0)
model.add_rows(rows(stopband, +1), lower=0)
model.add_rows(rows(taps_of.cumsum(axis=0)), lower=-0.08, upper=1.08)
result = model.solve()

taps = taps_of @ result.x[:-1]
print(f"{result.status}: the stopband is at {20 * np.log10(result.objective):.1f} dB")
assert taps.cumsum().max() <= 1.08 + 1e-7

figure = Figure(figsize=(6, 3), layout="constrained")
axes = figure.add_subplot(1, 2, 1, xlabel="cycles a sample", ylabel="gain (dB)", ylim=(-110, 5))
axes.plot(frequency, 20 * np.log10(abs(gain_of @ result.x[:-1]) + 1e-12))
figure.add_subplot(1, 2, 2, xlabel="sample", ylabel="step response").plot(taps.cumsum())
figure.savefig("filter_design.png")
