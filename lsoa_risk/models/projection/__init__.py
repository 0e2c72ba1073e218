"""Simulate a model's future, and sum up its paths.

`run` is the whole job. It has one of the `engines` turn a sex's data into `paths`, and passes those to `summaries`,
`continuity`, `correlations` and `backtest`. A fitted model's engine is in `simulate` and `dynamics`; the other is
`models.gravity`. Both draw from `noise`, which joins the sexes.
"""
