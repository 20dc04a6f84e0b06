"""Readings on their way from the event loop to the writer."""

from dataclasses import dataclass

Sample = tuple[str, float, dict[str, float]]


@dataclass(frozen=True, slots=True)
class ReadingBatch:
    """Samples in the order of their arrival. Its length is the count of readings."""

    samples: list[Sample]
    readings: int

    def __len__(self) -> int:
        return self.readings


class ReadingBuffer:
    """Collects samples without copying them or doing any I/O. For one thread."""

    def __init__(self) -> None:
        self._samples: list[Sample] = []
        self._readings = 0

    def add(self, instrument: str, clock: float, values: dict[str, float]) -> None:
        """Keep one poll's values. The caller must not change `values` afterwards."""
        self._samples.append((instrument, clock, values))
        self._readings += len(values)

    def take(self) -> ReadingBatch:
        """All that was added since the last call."""
        batch = ReadingBatch(self._samples, self._readings)
        self._samples, self._readings = [], 0
        return batch
