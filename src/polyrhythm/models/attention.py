"""Self-attention, and MP-Transformer's dynamically gated variant of it."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

_VECTOR = 16  # PyTorch's softmax is not vectorised on shorter rows


class SelfAttention(nn.Module):
    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.project = nn.Linear(width, 3 * width, bias=False)
        self.merge = nn.Linear(width, width, bias=False)

    def forward(self, x: Tensor) -> Tensor:  # [series, token, width]
        return self.merge(self.attend(*self._split(x)).transpose(1, 2).flatten(2))

    def attend(self, query: Tensor, key: Tensor, value: Tensor) -> Tensor:
        return F.scaled_dot_product_attention(query, key, value)

    def weights(self, query: Tensor, key: Tensor) -> Tensor:
        return _scores(query, key).softmax(-1)

    def map(self, x: Tensor) -> Tensor:
        """[token, token], averaged over series and heads."""
        return self.weights(*self._split(x)[:2]).mean((0, 1))

    def _split(self, x: Tensor) -> tuple[Tensor, ...]:  # each [series, head, token, width / heads]
        return self.project(x).unflatten(-1, (3, self.heads, -1)).permute(2, 0, 3, 1, 4).unbind()


class GatedTopKAttention(SelfAttention):
    """Eq. 19 to 24: a learned blend of plain attention and attention that favours the k best keys."""

    def __init__(self, width: int, heads: int, k: int, temperature: float, learn_gate: bool) -> None:
        super().__init__(width, heads)
        self.k, self.temperature = k, temperature
        self.boost = nn.Parameter(torch.tensor(2.0))  # φ
        self.gate = nn.Parameter(torch.zeros(()), requires_grad=learn_gate)  # λ = sigmoid(gate)

    def attend(self, query: Tensor, key: Tensor, value: Tensor) -> Tensor:
        return self.weights(query, key) @ value

    def weights(self, query: Tensor, key: Tensor) -> Tensor:
        scores = _scores(query, key).float()
        mask = soft_top_k(scores.detach(), self.k, self.temperature)
        return _GatedSoftmax.apply(scores, mask, self.boost, self.gate.sigmoid(), self.temperature)


class _GatedSoftmax(torch.autograd.Function):
    """(1 − λ) softmax(S) + λ softmax(S + φ mask). The derivative is written out so that it works in place:
    autograd's temporaries, each the size of the attention map, cost more than the arithmetic."""

    @staticmethod
    def forward(
        context: Any, scores: Tensor, mask: Tensor, boost: Tensor, gate: Tensor, softness: float
    ) -> Tensor:
        plain, local = _softmax(scores), _softmax(torch.addcmul(scores, mask, boost))
        context.save_for_backward(plain, local, mask, boost, gate)
        context.softness = softness
        return torch.lerp(plain, local, gate)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        plain, local, mask, boost, gate = context.saved_tensors
        by_plain, by_local = gradient * plain, gradient * local
        plain_sum, local_sum = by_plain.sum(-1, keepdim=True), by_local.sum(-1, keepdim=True)
        by_plain.addcmul_(plain, plain_sum, value=-1)
        by_local.addcmul_(local, local_sum, value=-1)
        by_boost = gate * by_local.flatten().dot(mask.flatten())
        ramp = mask.frac().ceil_()  # where the mask is strictly between 0 and 1, it follows the scores
        by_local.addcmul_(by_local, ramp.mul_(boost / context.softness))
        return by_plain.lerp_(by_local, gate), None, by_boost, (local_sum - plain_sum).sum(), None


def soft_top_k(scores: Tensor, k: int, temperature: float) -> Tensor:
    """A mask in [0, 1] that is near one at the k largest scores (eq. 20).

    The paper's threshold, the mean of the top k, would cut off some of them. Ours lies halfway between the
    k-th score and the next, which reproduces the paper's worked example.
    """
    if k >= scores.shape[-1]:
        return torch.ones_like(scores)
    if scores.is_cpu:  # NumPy's vectorised sort is several times faster there than PyTorch's topk
        around = torch.from_numpy(np.sort(scores.numpy())[..., -k - 1 :][..., :2])
    else:
        around = scores.topk(k + 1).values[..., -2:]
    return (scores - around.mean(-1, keepdim=True)).div_(temperature).clamp_(0, 1)


def _softmax(scores: Tensor) -> Tensor:
    if scores.shape[-1] >= _VECTOR or not scores.is_cpu:
        return scores.softmax(-1)
    powers = (scores - scores.amax(-1, keepdim=True)).exp_()
    return powers.div_(powers.sum(-1, keepdim=True))


def _scores(query: Tensor, key: Tensor) -> Tensor:
    return (query * query.shape[-1] ** -0.5) @ key.transpose(-1, -2)
