"""Seeded loss, delay and duplicates, for one direction of the link."""

import random
import time
from collections import deque
from collections.abc import Iterator
from typing import Any


class Weather:
    def __init__(self, seed: int = 0, loss: float = 0, delay: float = 0, twice: float = 0) -> None:
        self.seed, self.loss, self.delay, self.twice = seed, loss, delay, twice
        self.dice: dict[str, random.Random] = {}
        self.waiting: deque[tuple[float, Any]] = deque()

    def put(self, name: str, item: object) -> None:
        # Each message has its own dice, so its fate does not depend on how streams interleave.
        if name not in self.dice:
            self.dice[name] = random.Random(f"{self.seed} {name}")
        dice = self.dice[name]
        if dice.random() >= self.loss:
            copies = 2 if dice.random() < self.twice else 1
            self.waiting.extend([(time.monotonic() + self.delay, item)] * copies)

    def due(self) -> Iterator[Any]:
        while self.waiting and self.waiting[0][0] <= time.monotonic():
            yield self.waiting.popleft()[1]
