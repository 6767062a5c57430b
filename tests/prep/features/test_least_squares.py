import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fdrflow.prep.design import FEWEST_DF, orthonormal
from fdrflow.prep.features.least_squares import cross_products, regress


@given(seed=st.integers(0, 999), batches=st.integers(1, 12), shared=st.booleans())
def test_missing_values_are_taken_out_exactly(seed, batches, shared):
    """From no gap to nearly all, with whole batches lost, against a fit to each model's own samples."""
    rng, samples, models = np.random.default_rng(seed), 40, 12
    batch = rng.integers(0, batches, samples)
    covariates = np.column_stack(
        [np.ones(samples), rng.normal(size=samples), batch[:, None] == np.arange(batches)]
    )
    y, x = rng.normal(size=(2, models, samples))
    y[rng.random(y.shape) < np.linspace(0, 0.9, models)[:, None]] = np.nan
    y[1, batch == 0] = np.nan
    if not shared:
        x[rng.random(x.shape) < 0.02] = np.nan
    fits = regress(cross_products([y, x[0] if shared else x], orthonormal(covariates)[0]), 0, [1])

    for model, (estimate, se) in enumerate(zip(*fits.combination([1]), strict=True)):
        design = np.column_stack([x[0 if shared else model], covariates])
        seen = ~np.isnan(y[model] + design[:, 0])
        df = seen.sum() - np.linalg.matrix_rank(design[seen]) if seen.any() else 0
        assert np.isnan(estimate) == (df < FEWEST_DF)
        if df >= FEWEST_DF:
            inverse = np.linalg.pinv(design[seen], 1e-10)
            residual = y[model, seen] - design[seen] @ inverse @ y[model, seen]
            plain = (
                inverse[0] @ y[model, seen],
                np.linalg.norm(residual) * np.linalg.norm(inverse[0]) / df**0.5,
            )
            np.testing.assert_allclose((estimate, se), plain, atol=1e-8)
            assert fits.df[model] == df
