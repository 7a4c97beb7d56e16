"""Small layers. Dropout and padding stand in for PyTorch's, which took a third of a step on a CPU."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class Dropout(nn.Dropout):
    """Takes eight mask values from each random draw, so the rate is rounded down to 1/256."""

    def forward(self, x: Tensor) -> Tensor:
        if not (self.training and self.p and x.is_cpu):
            return F.dropout(x, self.p, self.training)
        dropped = int(256 * self.p)
        draws = torch.randint(-(2**63), 2**63 - 1, (math.ceil(x.numel() / 8),))
        kept = draws.view(torch.uint8)[: x.numel()].view(x.shape) >= dropped
        return x * kept.to(x.dtype).mul_(256 / (256 - dropped))


def repeat_ends(x: Tensor, before: int, after: int) -> Tensor:
    """`F.pad(x, (before, after), mode="replicate")`."""
    return torch.cat(
        [x[..., :1].expand(*x.shape[:-1], before), x, x[..., -1:].expand(*x.shape[:-1], after)], dim=-1
    )


def zeroed(layer: nn.Linear) -> nn.Linear:
    """A forecast head that starts at zero, so that an untrained network gives a sane forecast."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer
