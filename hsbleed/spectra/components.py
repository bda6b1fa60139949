"""Principal, minimum-noise and independent components: fitted on a sample, applied strip by strip."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr
from spectral import GaussianStats, mnf, principal_components

from hsbleed.core.cube import DIMS, good_bands, in_reflectance, name_of, outlier_limit, wavelengths_of
from hsbleed.core.errors import InputError, InputWarning, ignoring_warnings
from hsbleed.core.region import as_region, window_of
from hsbleed.core.tiles import lazy_values, read_block, strips

# By method, what its components are called and what it ranks them by.
TRANSFORMS = {"pca": ("PC", "variance"), "mnf": ("MNF", "signal_to_noise"), "ica": ("IC", "kurtosis")}
# Inks, paper, stains and shading seldom need more components than this.
USUAL_COUNT = 8
# A cube of up to this many values is fitted whole. As float64 they take 100 MB.
SAMPLE_VALUES = 12_500_000
# FastICA passes over its pixels hundreds of times, and gains nothing from more than these.
ICA_PIXELS, ICA_ROUNDS = 100_000, 500
# A band that lacks this share of the page is left out, since its gaps would be gaps in every component.
MISSING_SHARE = 0.2
# A variance below this share of the greatest is the rounding of float32: such bands repeat others.
ROUNDING = 1e-12


def fit_components(cube: xr.DataArray, method: str, count: int | None, fit_region: Any) -> xr.DataArray:
    """Return the lazy cube that `hsbleed.components` describes."""
    name, scaled = name_of(cube), in_reflectance(cube)
    if method not in TRANSFORMS:
        raise InputError(f"There is no transform called {method!r}. Choose from: {', '.join(TRANSFORMS)}.")
    whole = 0, 0, cube.shape[1], cube.shape[0]
    window = window_of(whole if fit_region is None else fit_region, cube.shape, name, "fit region")
    sample, bands = _sample(scaled[window])
    spectra = sample[np.isfinite(sample).all(axis=3)]
    if len(bands) < 2 or len(spectra) <= len(bands):
        raise InputError(
            f"{name} has {len(bands)} usable band{'s' * (len(bands) != 1)} and {len(spectra)} pixels to fit "
            "on, which is too few for components. Give two bands or more, and more pixels than bands."
        )
    signal = _statistics(spectra)
    variances = np.linalg.eigvalsh(signal.cov)
    most = int(np.count_nonzero(variances > ROUNDING * variances[-1]))
    count = min(USUAL_COUNT, most) if count is None else count
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= most:
        raise InputError(f"{name} cannot give {count!r} components: choose a count from 1 to {most}.")

    if method == "pca":
        fitted = principal_components(signal)
        weights, merits = fitted.eigenvectors.T, fitted.eigenvalues
    elif method == "mnf":
        weights, merits = _minimum_noise(signal, sample, name)
    else:
        weights, merits = _independent(spectra, int(count), name)
    loadings, mean = np.zeros((count, cube.shape[2])), np.zeros(cube.shape[2])
    loadings[:, bands], mean[bands] = weights[:count].real, signal.mean

    prefix, merit = TRANSFORMS[method]
    coords: dict[str, Any] = {
        "band_name": ("band", [f"{prefix} {number}" for number in range(1, count + 1)]),
        merit: ("band", merits[:count].real),
    }
    if method == "pca":
        coords["variance_share"] = ("band", merits[:count].real / variances.sum())
    coords |= {key: cube[key].variable for key in cube.coords if cube[key].dims in (("y",), ("x",))}
    attrs = {key: cube.attrs[key] for key in ("dpi", "files") if key in cube.attrs}
    attrs |= {"transform": method, "loadings": loadings, "mean": mean, "reflectance_scale": 1.0}
    attrs["fit_region"] = as_region(window)
    if (wavelengths := wavelengths_of(cube)) is not None:
        attrs["loading_wavelengths"] = wavelengths
    values = _projected(scaled, bands, mean, loadings)
    return xr.DataArray(xr.Variable(DIMS, values), coords).assign_attrs(attrs)


def _sample(scaled: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(run, y, x, band)`` evenly spread runs of rows, NaN where unusable, and their bands."""
    height, width, depth = scaled.shape
    if scaled.size <= SAMPLE_VALUES:
        sample = np.array(scaled.values[None])
    else:
        # Runs of two rows give the neighbours from which the noise is estimated.
        count, rows = max(1, SAMPLE_VALUES // (2 * width * depth)), min(2, height)
        tops = ((np.arange(count) + 0.5) * (height - 1) / count).astype(int)
        sample = np.stack([read_block(scaled, slice(top, top + rows)) for top in tops])
    flat = sample.reshape(-1, depth)
    known = np.isfinite(flat)
    varies = np.fmax.reduce(flat, axis=0) > np.fmin.reduce(flat, axis=0)
    whole = known.sum(axis=0) >= (1 - MISSING_SHARE) * np.count_nonzero(known.any(axis=1))
    bands = np.flatnonzero(good_bands(scaled) & varies & whole)
    sample = sample[..., bands]
    if bands.size:
        # One hot pixel would have a component to itself.
        sample[np.abs(sample) > outlier_limit(flat[:: 1 + len(flat) // 20_000, bands])] = np.nan
    return sample, bands


def _statistics(spectra: np.ndarray) -> GaussianStats:
    return GaussianStats(spectra.mean(axis=0, dtype="f8"), np.cov(spectra.T), len(spectra))


def _minimum_noise(signal: GaussianStats, sample: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Fit the MNF of Green et al. (1988), with noise from diagonal neighbours as in SPy."""
    steps = sample[:, :-1, :-1] - sample[:, 1:, 1:]
    steps = steps[np.isfinite(steps).all(axis=3)]
    if len(steps) <= steps.shape[1] or not steps.any():
        raise InputError(f"{name} has too few neighbouring pixels to estimate noise: fit on a larger region.")
    noise = _statistics(steps)
    # A band that repeats another would make the noise singular.
    noise.cov = noise.cov / 2 + ROUNDING * np.trace(noise.cov) * np.eye(len(noise.cov))
    fitted = mnf(signal, noise).napc
    return fitted.eigenvectors.T @ noise.sqrt_inv_cov, fitted.eigenvalues - 1


def _independent(spectra: np.ndarray, count: int, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Fit FastICA, and put the least Gaussian components first: writing is sparse, and noise is not."""
    from sklearn.decomposition import FastICA

    if len(spectra) > ICA_PIXELS:
        spectra = spectra[np.random.default_rng(0).choice(len(spectra), ICA_PIXELS, replace=False)]
    ica = FastICA(count, whiten="unit-variance", max_iter=ICA_ROUNDS, random_state=0)
    with ignoring_warnings(), np.errstate(all="ignore"):
        sources = ica.fit_transform(spectra.astype("f8"))
    if ica.n_iter_ >= ICA_ROUNDS:
        warnings.warn(
            f"The independent components of {name} did not converge, as happens when some hold only noise. "
            "Ask for fewer.",
            InputWarning,
            stacklevel=4,
        )
    kurtosis = np.square(np.square(sources)).mean(axis=0) - 3
    order = np.argsort(-np.abs(kurtosis), kind="stable")
    return ica.components_[order], kurtosis[order]


def _projected(scaled: xr.DataArray, bands: np.ndarray, mean: np.ndarray, loadings: np.ndarray) -> Any:
    centre, weights = mean[bands].astype("f4"), loadings[:, bands].T.astype("f4")

    def read(rows: slice, columns: slice, wanted: slice) -> np.ndarray:
        shape = (rows.stop - rows.start, columns.stop - columns.start)
        block = np.empty((*shape, len(loadings)), "f4")
        # A strip of a few components spans many strips of the cube.
        for part in strips((*shape, scaled.shape[2])):
            spectra = read_block(scaled, slice(rows.start + part.start, rows.start + part.stop), columns)
            for line, projected in zip(spectra, block[part], strict=True):
                projected[:] = (line[:, bands] - centre) @ weights
        return block[..., wanted]

    return lazy_values(read, (*scaled.shape[:2], len(loadings)), "f4")
