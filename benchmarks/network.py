"""A small LSTM, which has a few minutes. It sees all of a sequence's past, whatever the order."""

import copy
import time

import numpy as np
import torch
from torch import nn

from data_sets import DataSet

LARGE_DATA = 200_000  # cases
SECONDS, SECONDS_IF_LARGE = 60, 240  # of CPU time. The last epoch is finished
WINDOW = 40  # steps that a gradient goes back
MOST_EPOCHS, MOST_SETBACKS = 80, 6
PADDING = -100  # which PyTorch leaves out of the loss


class Network(nn.Module):
    """The symbols' vectors serve for reading and for predicting. One more opens each sequence."""

    def __init__(self, counts: np.ndarray, width: int, dropout: float) -> None:
        super().__init__()
        self.vectors = nn.Parameter(0.1 * torch.randn(len(counts) + 1, width))
        self.bias = nn.Parameter(torch.tensor(np.log((counts + 0.5) / counts.sum())).float())
        self.memory, self.dropout = nn.LSTM(width, width), nn.Dropout(dropout)

    def forward(self, symbols: torch.Tensor, state: tuple | None) -> tuple[torch.Tensor, tuple]:
        read = 3 * nn.functional.embedding(symbols, self.vectors)
        hidden, state = self.memory(self.dropout(read), state)
        logits = nn.functional.linear(self.dropout(hidden), self.vectors[:-1], self.bias)
        return logits, tuple(each.detach() for each in state)


def _read(
    network: Network,
    sequences: list[np.ndarray],
    n_streams: int,
    optimiser: torch.optim.Optimizer | None = None,
) -> np.ndarray:
    """Each symbol's loss. The sequences go end to end, in streams that are read side by side."""
    targets, opening = np.concatenate(sequences).astype(np.int64), len(network.bias)
    inputs = np.roll(targets, 1)
    inputs[np.cumsum([0, *map(len, sequences[:-1])])] = opening

    def in_streams(values: np.ndarray, filling: int) -> torch.Tensor:
        filled = np.pad(values, (0, -len(values) % n_streams), constant_values=filling)
        return torch.from_numpy(filled).view(n_streams, -1).T

    windows = in_streams(inputs, opening).split(WINDOW), in_streams(targets, PADDING).split(WINDOW)
    network.train(optimiser is not None)
    losses, state = [], None
    with torch.set_grad_enabled(network.training):
        for read, wanted in zip(*windows, strict=True):
            logits, state = network(read, state)
            loss = nn.functional.cross_entropy(
                logits.flatten(0, 1), wanted.flatten(), reduction="none"
            )
            if optimiser:
                optimiser.zero_grad()
                loss.mean().backward()
                nn.utils.clip_grad_norm_(network.parameters(), 1)
                optimiser.step()
            losses.append(loss.detach().view(wanted.shape))
    return torch.cat(losses).T.flatten()[: len(targets)].double().numpy()


def _hold_out(data: DataSet) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """A tenth, or about 20,000 cases if that is less."""
    n_parts = max(10, data.n_cases // 20_000)
    if data.joined:
        fitted, held = np.split(data.train[0], [-data.n_cases // n_parts])
        return [fitted], [held]
    return [s for n, s in enumerate(data.train, 1) if n % n_parts], data.train[
        n_parts - 1 :: n_parts
    ]


def lstm(data: DataSet) -> np.ndarray:
    """Each test symbol's log loss, from the epoch that did best on held-out data."""
    torch.set_num_threads(1)
    torch.manual_seed(0)
    (fitted, held), n, rng = _hold_out(data), data.n_cases, np.random.default_rng(0)
    network = Network(
        np.bincount(np.concatenate(fitted), minlength=data.n_symbols),
        width=(64, 128, 192)[np.searchsorted([15_000, LARGE_DATA], n)],
        dropout=0.3 if data.n_symbols > 100 or n < 50_000 else 0.1,
    )
    optimiser = torch.optim.AdamW(network.parameters(), lr=0.006, weight_decay=0.05)
    allowed, started = SECONDS_IF_LARGE if n > LARGE_DATA else SECONDS, time.process_time()
    best, least, n_setbacks = network, np.inf, 0
    for _ in range(MOST_EPOCHS):
        shuffled = [fitted[number] for number in rng.permutation(len(fitted))]
        _read(network, shuffled, min(max(n // 3000, 4), 32), optimiser)
        loss, spent = _read(network, held, 2).mean(), (time.process_time() - started) / allowed
        if loss < least - 1e-4:
            best, least = copy.deepcopy(network), loss
        else:
            n_setbacks += 1
            optimiser.param_groups[0]["lr"] /= 2
        if spent > 1 or n_setbacks == MOST_SETBACKS:
            break
        optimiser.param_groups[0]["lr"] /= 2 if spent > 0.55 else 1
    return _read(best, data.test, 1 if sum(map(len, data.test)) < 30_000 else 4)
