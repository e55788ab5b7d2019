"""The layout network: a transformer over a page's pieces, whose attention sees how each two stand to one another.

It scores each piece as the successor of each other one, names that link, and names the kind of each piece's region.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from seqocr.pages.layout.features import KINDS, OWN_FEATURES, Column, Link

_RELATIONS = 24
_EDGE = 32
_MASKED = -1e4


@dataclass(frozen=True)
class LayoutShape:
    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    layers: int = 5
    heads: int = 8
    head_size: int = 16
    relation_size: int = 16

    def __post_init__(self) -> None:
        if min(self.layers, self.heads, self.head_size, self.relation_size) < 1:
            raise ValueError("layers, heads, head_size and relation_size must be at least 1")


def relations(rows: Tensor) -> Tensor:
    """(batch, pieces, pieces, relations): how the second piece stands to the first."""
    start, end, y_start, y_end, half, size, weight, pitch = rows[..., Column.START : Column.PITCH + 1].unbind(-1)
    y = (y_start + y_end) / 2
    centre = start + end
    alike = [2 * start, 2 * end, centre, y, 4 * size, 4 * weight]
    seconds = torch.stack([start, end, 2 * y_start, y - half, y + half, 4 * y / pitch, *alike], -1)
    firsts = torch.stack([end, start, 2 * y_end, y + half, y - half, 4 * y / pitch + 4, *alike], -1)
    offsets = seconds[:, None] - firsts[:, :, None]
    softened = offsets.sign() * (1 + offsets.abs()).log() / 2
    closeness = (-offsets[..., [2, 6, 7]].abs()).exp()
    past_rules = offsets[..., [9, 0]] > rows[:, :, None, Column.RULE_BELOW : Column.RULE_AFTER + 1] - 0.3
    names = rows[..., Column.SCRIPT : Column.LAST_LETTER + 1]
    are_same = (names[:, None] == names[:, :, None]) & (names[:, None] > 0)
    numbers = rows[..., Column.IS_REAL].cumsum(1) - 1
    are_neighbours = rows[:, :, None, Column.ABOVE : Column.AFTER + 1] == numbers[:, None, :, None]
    flags = torch.cat([past_rules, are_same, are_neighbours], -1)
    return torch.cat([softened, closeness, flags.float()], -1)


def _perceptron(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


class _AttentionLayer(nn.Module):
    """Each head takes in the other pieces' values, and also their relations to the piece that asks."""

    def __init__(self, shape: LayoutShape) -> None:
        super().__init__()
        size = shape.heads * shape.head_size
        self._shape = shape
        self.attention_norm = nn.LayerNorm(size)
        self.projection = nn.Linear(size, 3 * size)
        self.bias = nn.Linear(shape.relation_size, shape.heads, bias=False)
        self.mix = nn.Linear(size + shape.heads * shape.relation_size, size)
        self.feed_forward = nn.Sequential(nn.LayerNorm(size), _perceptron(size, 2 * size, size))

    def forward(self, pieces: Tensor, pairs: Tensor, padding: Tensor) -> Tensor:
        shape = self._shape
        projected = self.projection(self.attention_norm(pieces))
        heads = projected.reshape(pieces.shape[0], -1, 3, shape.heads, shape.head_size)
        queries, keys, values = heads.permute(2, 0, 3, 1, 4).unbind()
        scores = (queries * shape.head_size**-0.5) @ keys.transpose(2, 3) + self.bias(pairs).permute(0, 3, 1, 2)
        attention = (scores + padding[:, None].to(scores.dtype)).softmax(-1)
        seen = (attention @ values).transpose(1, 2).flatten(2)
        placed = (attention.transpose(1, 2) @ pairs).flatten(2)
        pieces = pieces + self.mix(torch.cat([seen, placed], -1))
        updated: Tensor = pieces + self.feed_forward(pieces)
        return updated


class LayoutNetwork(nn.Module):
    def __init__(self, shape: LayoutShape) -> None:
        super().__init__()
        size = shape.heads * shape.head_size
        self.own = _perceptron(OWN_FEATURES, size, size)
        self.pairs = _perceptron(_RELATIONS, 2 * _RELATIONS, shape.relation_size)
        self.blocks = nn.ModuleList(_AttentionLayer(shape) for _ in range(shape.layers))
        self.norm = nn.LayerNorm(size)
        self.ends = nn.Linear(size, 4 * _EDGE)
        self.edge = nn.Linear(shape.relation_size, _EDGE)
        self.head = nn.ModuleDict({"edges": nn.Linear(_EDGE, 1 + len(Link)), "kinds": nn.Linear(size, len(KINDS))})

    def scores(self, rows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Logits of successors (batch, pieces, pieces), links (the same, links) and kinds (batch, pieces, kinds)."""
        is_real = rows[..., Column.IS_REAL]
        padding = _MASKED * (1 - is_real[:, None])
        pieces = self.own(rows[..., len(Column) :])
        pairs = 3 * self.pairs(relations(rows))
        for block in self.blocks:
            pieces = block(pieces, pairs, padding)
        pieces = self.norm(pieces)
        sources, targets, queries, keys = self.ends(pieces).split(_EDGE, -1)
        edges = self.head["edges"]((sources[:, :, None] + targets[:, None] + self.edge(pairs)).relu()).float()
        numbers = is_real.cumsum(1)
        is_barred = (numbers[:, None] == numbers[:, :, None]) | (is_real[:, None] * is_real[:, :, None] == 0)
        successors = 3 * edges[..., 0] + (queries @ keys.transpose(1, 2)).float() * _EDGE**-0.5
        return successors.masked_fill(is_barred, _MASKED), edges[..., 1:], self.head["kinds"](pieces).float()

    def forward(self, rows: Tensor) -> Tensor:
        """A row for each piece: every other's score as its successor, with the links' scores; then the kinds'."""
        successors, links, kinds = self.scores(rows)
        both_ways = successors.log_softmax(2) + successors.log_softmax(1)
        pairs = torch.cat([both_ways[..., None], links.log_softmax(-1)], -1)
        return torch.cat([pairs.flatten(2), kinds.log_softmax(-1)], -1)
