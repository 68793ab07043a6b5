"""Score every EMG onset preset, offline and causal, on a real recording and synthetic signals."""

import argparse
import json
import os
import sys
from itertools import product
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import signal

from gaitloop.signal.onset import PRESETS, OnsetDetector, OnsetSettings, detect_onsets

Floats = NDArray[np.float64]
Figures = dict[str, float | None]

RATES = (160, 250, 500, 1000, 2000, 4000)
SNRS_DB = (12, 20, 30)
RISES_S = (0.01, 0.05, 0.15)
LEAD_S, PERIOD_S, BURST_S, BURSTS = 5.0, 5.0, 1.0, 6
SYNTHETIC_REACH_S = 0.5
MARKER_REACH_S = 1.0


def match(found: Floats, truth: Floats, reach_s: float) -> list[tuple[int, int]]:
    """Pair each true time with the nearest found time within reach that is still free."""
    pairs: list[tuple[int, int]] = []
    free = found.copy()
    for index, time in enumerate(truth):
        distance = np.abs(free - time)
        if distance.size and distance.min() <= reach_s:
            pairs.append((int(distance.argmin()), index))
            free[distance.argmin()] = np.inf
    return pairs


def median_ms(seconds: list[float]) -> float | None:
    return round(1000 * float(np.median(seconds)), 1) if seconds else None


def movements(
    rng: np.random.Generator, sfreq: int, snr_db: float, rise_s: float, sensor: str
) -> tuple[Floats, Floats]:
    """Unit white noise plus trapezoids: of 20-250 Hz noise for EMG, plain for a level sensor."""
    times = np.arange(round((LEAD_S + BURSTS * PERIOD_S) * sfreq)) / sfreq
    onsets = LEAD_S + PERIOD_S * np.arange(BURSTS) + rng.uniform(0, 0.5, BURSTS)
    shape = sum(
        np.interp(times - t, [0, rise_s, BURST_S - 0.2, BURST_S], [0, 1, 1, 0]) for t in onsets
    )
    if sensor == "emg":
        band = signal.butter(2, (20, min(250, 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos")
        carrier = signal.sosfilt(band, rng.standard_normal(times.size))
        shape = shape * carrier / carrier.std()
    return rng.standard_normal(times.size) + 10 ** (snr_db / 20) * shape, onsets


def live(samples: Floats, sfreq: int, settings: OnsetSettings) -> Floats:
    """Rows of (onset, time known) in seconds, with the lead-in as the only rest."""
    detector, lead = OnsetDetector(sfreq, settings), round(LEAD_S * sfreq)
    onsets = detector.push(samples[:lead], rest=True) + detector.push(samples[lead:])
    times = [(o.sample / sfreq, o.detected_sample / sfreq) for o in onsets]
    return np.array(times).reshape(-1, 2)


def synthetic(settings: OnsetSettings, causal: bool) -> Figures:
    rng = np.random.default_rng(1)
    errors: dict[float, list[float]] = {rise_s: [] for rise_s in RISES_S}
    delays, total, extras = [], 0, 0
    for sfreq, snr_db, rise_s in product(RATES, SNRS_DB, RISES_S):
        samples, truth = movements(rng, sfreq, snr_db, rise_s, settings.sensor)
        if causal:
            found, known = live(samples, sfreq, settings).T
        else:
            found = known = detect_onsets(samples, sfreq, settings).onsets_s
        pairs = match(found, truth, SYNTHETIC_REACH_S)
        errors[rise_s] += [abs(found[i] - truth[j]) for i, j in pairs]
        delays += [known[i] - truth[j] for i, j in pairs]
        total, extras = total + truth.size, extras + found.size - len(pairs)
    return {
        "synthetic_found_percent": round(100 * len(delays) / total, 1),
        "synthetic_extras": extras,
        "synthetic_error_ms": median_ms([e for group in errors.values() for e in group]),
        **{f"synthetic_error_ms_rise_{1000 * r:.0f}": median_ms(e) for r, e in errors.items()},
        "synthetic_delay_ms": median_ms(delays) if causal else None,
    }


def false_per_hour(settings: OnsetSettings, causal: bool, *, faults: bool) -> float:
    """Ten minutes of rest at each rate. Faults are hum, and a spike and a pop every 10 s."""
    rng = np.random.default_rng(2)
    count = 0
    for sfreq in np.repeat(RATES, 5).tolist():
        times = np.arange(120 * sfreq) / sfreq
        samples = 4000 + rng.standard_normal(times.size)
        if faults:
            samples += 5 * np.sin(2 * np.pi * 50.03 * times)
            kicks = np.zeros((2, times.size))
            for row in kicks:
                sizes = rng.choice((-1, 1), 12) * 10 ** rng.uniform(1, 3.5, 12)
                row[rng.integers(round(LEAD_S * sfreq), times.size, 12)] = sizes
            samples += kicks[0] + signal.lfilter([1], [1, -np.exp(-1 / (0.1 * sfreq))], kicks[1])
        if causal:
            count += len(live(samples, sfreq, settings))
        else:
            count += detect_onsets(samples, sfreq, settings).onsets_s.size
    return count * 6 / len(RATES)


def dorsiflexion(raw: mne.io.BaseRaw, settings: OnsetSettings, causal: bool) -> Figures:
    """An extra is full size if its first second of EMG is over half as large as a typical hit's."""
    samples, markers = raw.get_data(["TA"])[0] * 1e6, np.asarray(raw.annotations.onset)
    found = detect_onsets(samples, raw.info["sfreq"], settings, causal=causal).onsets_s
    hits = [index for index, _ in match(found, markers, MARKER_REACH_S)]
    sfreq = round(raw.info["sfreq"])
    starts = np.round(found * sfreq).astype(int)
    sizes = np.array([np.diff(samples[start : start + sfreq]).std() for start in starts])
    full_size = np.delete(sizes, hits) > np.median(sizes[hits]) / 2 if hits else []
    return {
        "dorsiflexion_markers": markers.size,
        "dorsiflexion_hits": len(hits),
        "dorsiflexion_extras": found.size - len(hits),
        "dorsiflexion_extras_full_size": int(np.sum(full_size)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    arguments = parser.parse_args()
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("GAITLOOP_DATA", beside)) / "dorsiflexion" / "dorsiflexion.vhdr"
    raw = mne.io.read_raw_brainvision(path, verbose="error") if path.exists() else None
    if raw is None:
        print(f"{path} is absent; set GAITLOOP_DATA to score real data.", file=sys.stderr)
    results: dict[str, dict[str, Figures]] = {name: {} for name in PRESETS}
    for (name, settings), causal in product(PRESETS.items(), (False, True)):
        figures = synthetic(settings, causal)
        figures["synthetic_false_per_hour"] = false_per_hour(settings, causal, faults=False)
        if settings.sensor == "emg":
            figures["synthetic_false_per_hour_faults"] = false_per_hour(
                settings, causal, faults=True
            )
            if raw is not None:
                figures |= dorsiflexion(raw, settings, causal)
        results[name]["causal" if causal else "offline"] = figures
    if arguments.json:
        print(json.dumps(results))
        return
    for mode in ("offline", "causal"):
        print(f"\n{mode:34}" + "".join(f"{name:>10}" for name in results))
        for key in results["default"][mode]:
            cells = (modes[mode].get(key) for modes in results.values())
            print(f"{key:34}" + "".join(f"{'-' if c is None else c:>10}" for c in cells))


if __name__ == "__main__":
    main()
