"""The step `decompose`."""

import time
from pathlib import Path

from polyrhythm import formats
from polyrhythm.api.stages import Prepared
from polyrhythm.decomposition.components import components_table, ljung_box
from polyrhythm.reading import load_reading
from polyrhythm.steps.context import Context
from polyrhythm.steps.events import step
from polyrhythm.tracking import registry, runs


def decompose(panel: Path, decomposition: Path) -> None:
    context = Context.load(panel)
    with step("decompose") as current, context.failing_the_run():
        earlier = registry.load(context.name, context.version) if context.version else None
        prepared = Prepared.fit(load_reading(panel), context.settings, earlier)
        prepared.save(decomposition)
        components = components_table(prepared.backtest.history)
        formats.write_table(decomposition / "components.parquet", "decomposition", components)
        formats.write_json(decomposition / "timing.json", "run", {"spent": time.time() - context.started})

        recipe, targets = prepared.scored.recipe, prepared.scored.targets
        logged = [target for target, is_logged in zip(targets, recipe.logged, strict=True) if is_logged]
        shares = prepared.scored.baselines.shares.mean(axis=(0, 1))
        runs.log(
            context.mlflow_run,
            params={
                "periods": recipe.periods,
                "deciding_metric": recipe.metric,
                "logarithms": logged,
                "arima_orders": dict(zip(targets, map(str, recipe.forms), strict=True)),
            },
            metrics={
                f"variance_share_{period:g}": share
                for period, share in zip(recipe.periods, shares, strict=True)
            }
            | {"ljung_box_p": ljung_box(components)},
        )
        forms = set(map(str, recipe.forms))
        periods = ", ".join(f"{period:g}" for period in recipe.periods) or "none"
        current.summary = (
            f"periods {periods}; {forms.pop() if len(forms) == 1 else f'{len(forms)} ARIMA orders'}"
        )
        if logged:
            current.summary += "; logarithms of " + (
                ", ".join(logged) if len(logged) < 5 else f"{len(logged)} targets"
            )


def load_prepared(context: Context, panel: Path, decomposition: Path) -> Prepared:
    return Prepared.load(load_reading(panel), context.settings, decomposition)
