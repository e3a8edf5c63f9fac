"""TensorBoard events. Each iteration is one event, so it is in the curves whole or not at all."""

import io
import struct
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from google.protobuf.message import DecodeError
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from alphazero.files import append_bytes
from alphazero.reporting.pictures import PIXELS

# TensorBoard's section -> the metrics charted in it
_SECTIONS = {
    "1_strength": ("elo", "candidate_elo", "gate_score", "gate_games", "incumbent"),
    "2_loss": ("policy_loss", "value_loss", "policy_entropy", "value_error", "learning_rate"),
    "3_untrained_games": ("new_value_error", "new_policy_loss"),
    "4_games": ("game_length", "black_share", "white_share", "draw_share", "distinct_share"),
    "5_throughput": ("evals_per_s", "positions_per_s", "samples_per_s", "mean_batch", "window"),
    "6_time": ("selfplay_seconds", "learn_seconds", "gate_seconds", "anchors_seconds"),
    "8_flow": ("workers", "staleness", "stale_games", "backlog", "samples_per_position"),
    "9_machine": ("memory_megabytes",),
}
_TAGS = {name: f"{section}/{name}" for section, names in _SECTIONS.items() for name in names}


def written_steps(folder: Path) -> list[int]:
    """The iterations in the folder's event files, up to any torn end."""
    steps = []
    for path in sorted(folder.glob("events.out.tfevents.*")):
        with path.open("rb") as file, suppress(DecodeError):
            while len(header := file.read(12)) == 12:  # Length, its checksum, event, its checksum
                (length,) = struct.unpack("<Q", header[:8])
                if len(record := file.read(min(length, 2**26) + 4)) < length + 4:
                    break
                if (event := Event.FromString(record[:-4])).HasField("summary"):
                    steps.append(event.step)
    return steps


class EventLog:
    def __init__(self, folder: Path, history: list[dict[str, Any]]) -> None:
        """Opens a new file, and writes to it any of `history` that a crash kept from the last."""
        folder.mkdir(exist_ok=True)
        newest = max(written_steps(folder), default=0)
        self._path = folder / f"events.out.tfevents.{time.time():.6f}"
        self._write(Event(wall_time=time.time(), file_version="brain.Event:2"))
        for row in history:
            if row["iteration"] > newest:
                self.add(row, {})

    def add(self, row: dict[str, Any], pictures: dict[str, bytes]) -> None:
        values = [
            Summary.Value(tag=_TAGS.get(name, name), simple_value=value)
            for name, value in row.items()
            if name in _TAGS or "/" in name
        ]
        for name, png in pictures.items():
            image = Summary.Image(height=PIXELS, width=PIXELS, encoded_image_string=png)
            values.append(Summary.Value(tag=f"7_pictures/{name}", image=image))
        self._write(
            Event(wall_time=time.time(), step=row["iteration"], summary=Summary(value=values))
        )

    def _write(self, event: Event) -> None:
        RecordWriter(record := io.BytesIO()).write(event.SerializeToString())
        append_bytes(self._path, record.getvalue())
