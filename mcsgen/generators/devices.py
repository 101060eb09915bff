"""Where, and in which precision, a network can run."""

from contextlib import AbstractContextManager, nullcontext

import torch

HALF_PRECISION = "too few digits to order a spline's coefficients"


def check_device(device: torch.device, precision: torch.dtype) -> None:
    """Refuse a device that lacks the precision."""
    if device.type == "mps" and precision == torch.float64:
        raise ValueError(
            "This network runs in float64, which Apple's MPS lacks. Use the CPU; for training, "
            "accelerator='cpu'."
        )


def without_autocast(device: torch.device) -> AbstractContextManager[object]:
    """Keep a network in its own precision, whatever the model around it uses."""
    if torch.amp.is_autocast_available(device.type) and torch.is_autocast_enabled(device.type):
        return torch.autocast(device.type, enabled=False)
    return nullcontext()
