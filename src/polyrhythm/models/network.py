"""What the three networks share: a start, window normalisation, and forecasting in batches."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.models.feed import Batch, Feed
from polyrhythm.models.interface import Explanation, Predictor, Shape
from polyrhythm.models.recipes import NetworkConfig, WindowConfig
from polyrhythm.settings import Preset


class Output(NamedTuple):
    forecast: Tensor  # [batch, target, horizon]
    penalty: Tensor | float = 0.0  # the paper's further loss terms


class Network(nn.Module):
    Config: ClassVar[type[NetworkConfig]]
    mixes_targets: ClassVar[bool] = False
    lookback: int

    def __init__(self, config: Any, shape: Shape) -> None:
        super().__init__()
        self.config, self.shape = config, shape
        self.pretraining = False

    @classmethod
    def preset(cls, preset: Preset, shape: Shape) -> dict[str, Any]:
        """The settings that differ from the defaults of `Config`."""
        return {}

    @classmethod
    def search_space(cls, shape: Shape) -> list[list[dict[str, Any]]]:
        """For the preset `best`: the alternatives to try for one choice after another."""
        return []

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def start(self, ridge: Callable[[], np.ndarray]) -> None:
        """Before training, take up the weights of `ridge` if they are wanted; the call solves for them."""

    def mirrored(self, unit: Tensor) -> Tensor:
        """`unit` with random signs. A network that works in it cannot learn which way the past drifted."""
        return unit * (2 * torch.randint_like(unit, 2) - 1) if self.config.mirror and self.training else unit

    @property
    def trust(self) -> float:
        """Training fits the whole correction. Some of it is luck, so forecasts may keep only a share."""
        return 1 if self.training else self.config.trust

    def feed(self, history: History) -> Feed:
        return Feed(history, self.lookback, self.device)

    def predictor(self, history: History) -> Predictor:
        feed = self.eval().feed(history)

        @torch.inference_mode()
        def predict(origins: Origins) -> np.ndarray:
            chunks = origins.chunks(4 * self.config.batch_size // self.shape.targets)
            return torch.cat([self(self.batch_at(feed, chunk)).forecast for chunk in chunks]).cpu().numpy()

        return predict

    def batch_at(self, feed: Feed, origins: Origins) -> Batch:
        targets = np.tile(np.arange(self.shape.targets), (len(origins), 1))
        return feed.batch(origins.item[:, None], targets, origins.step[:, None])

    @torch.inference_mode()
    def explain(self, history: History, origins: Origins) -> Explanation:
        origins = origins.thinned(max(self.config.batch_size // self.shape.targets, 1))
        return self.eval().describe(self.batch_at(self.feed(history), origins), list(history.panel.targets))

    def describe(self, batch: Batch, targets: list[str]) -> Explanation:
        return {}

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: tensor.cpu().contiguous().numpy() for name, tensor in self.state_dict().items()}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})


class WindowNetwork(Network):
    """A network that reads a window with its centre and spread taken out.

    With `linear_start`, its forecast is put back around `ridge`'s and not around the centre. It then starts
    from the linear solution, and learns only what that leaves.
    """

    linear: Tensor | None  # the ridge's weights, which may reach further back than the network

    def __init__(self, config: WindowConfig, shape: Shape, window: int) -> None:
        super().__init__(config, shape)
        self.lookback = self.window = window
        self.register_buffer("linear", None)

    def start(self, ridge: Callable[[], np.ndarray]) -> None:
        if self.config.linear_start:
            self.linear = torch.tensor(ridge(), dtype=torch.float32)
            self.lookback = max(self.window, len(self.linear) - 1)

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        arrays = {name.removeprefix("normalise."): array for name, array in arrays.items()}  # format 1's name
        self.start(lambda: arrays["linear"])
        super().restore(arrays)

    def normalise(self, past: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The normalised window; and the spread and base, for `forecast * spread + base`."""
        window, last = past[..., -self.window :], past[..., -1:]
        mean = window.mean(-1, keepdim=True)
        centre = last if self.config.normalisation == "last" else mean
        spread = self.mirrored(((window - mean).square().mean(-1, keepdim=True) + 1e-5).sqrt())
        if self.linear is None:
            return (window - centre) / spread, spread, centre
        with torch.autocast(past.device.type, enabled=False):
            base = (past[..., 1 - len(self.linear) :] - last) @ self.linear[:-1] + self.linear[-1] + last
        return (window - centre) / spread, self.trust * spread, base


def zeroed(layer: nn.Linear) -> nn.Linear:
    """A forecast head that starts at zero, so that an untrained network gives a sane forecast."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


def matrix(values: Tensor, **labels: Any) -> pd.DataFrame:
    """An explanation, with its two axes named by the keywords."""
    index, columns = (pd.Index(list(names), name=axis) for axis, names in labels.items())
    return pd.DataFrame(values.float().cpu().numpy(), index, columns)
