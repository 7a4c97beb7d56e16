"""Where and in what precision a network trains."""

import torch

from polyrhythm.errors import InputError


def choose_device(wanted: str) -> torch.device:
    available = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if wanted == "auto":
        return torch.device("cuda" if available["cuda"] else "cpu")
    if not available[wanted]:
        raise InputError(
            f"The device {wanted} was asked for and PyTorch sees none; set `device` to auto or cpu."
        )
    return torch.device(wanted)


def reduced_precision(device: torch.device) -> torch.dtype | None:
    """The type for mixed precision, or None where it would not be faster."""
    if device.type != "cuda" or torch.cuda.get_device_capability(device) < (7, 0):
        return None
    return torch.bfloat16 if torch.cuda.is_bf16_supported(including_emulation=False) else torch.float16
