"""TensorBoard's events: a run's settings, curves and pictures."""

from collections.abc import Mapping, Sequence

from omegaconf import OmegaConf
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from torch.utils.tensorboard import FileWriter, SummaryWriter

from alphazero.reporting.metrics import tag_of
from alphazero.reporting.pictures import PIXELS
from alphazero.runs.folder import RunFolder
from alphazero.runs.state import Row
from alphazero.settings.declaration import flattened

_FEWEST_POINTS = 8  # Thinning leaves a curve at least this many.


class EventLog:
    def __init__(self, folder: RunFolder, iteration: int, settings: Mapping[str, object]) -> None:
        """Go on after `iteration`. Curves that are gone are drawn again from the metrics."""
        self._folder, self._settings, self._has_pictures = folder, settings, True
        if any(folder.tensorboard.glob("*tfevents*")):
            self._open(iteration + 1, [])
        else:
            self._open(0, folder.read_metrics())

    def add(self, row: Row, pictures: Mapping[str, bytes]) -> None:
        """An iteration is one event, so it is in the curves whole or not at all."""
        values = [Summary.Value(tag=tag_of(key), simple_value=each) for key, each in row.items()]
        for name, png in pictures.items():
            image = Summary.Image(height=PIXELS, width=PIXELS, encoded_image_string=png)
            values.append(Summary.Value(tag=f"7_pictures/{name}", image=image))
            self._has_pictures = True
        self._file.add_summary(Summary(value=values), int(row["iteration"]))
        self._file.flush()

    def thin(self) -> bool:
        """Drop the pictures, or else every other iteration's metrics. False if neither is left."""
        rows = self._folder.read_metrics()
        if not self._has_pictures:
            if len(rows) < 2 * _FEWEST_POINTS:
                return False
            self._folder.write_metrics(rows := _halved(rows))
        self.close()
        for path in self._folder.tensorboard.glob("*tfevents*"):
            path.unlink()
        self._has_pictures = False
        self._open(0, rows)
        return True

    def close(self) -> None:
        self._writer.close()

    def _open(self, step: int, rows: Sequence[Row]) -> None:
        """TensorBoard forgets what it has from `step` on, such as an iteration lost in a crash."""
        self._writer = SummaryWriter(self._folder.tensorboard, purge_step=step)
        assert self._writer.file_writer is not None
        self._file: FileWriter = self._writer.file_writer
        text = OmegaConf.to_yaml(dict(self._settings))
        self._writer.add_text("settings", f"```yaml\n{text}```", step)
        columns = {
            name: value if isinstance(value, int | float) else str(value)
            for name, value in flattened(self._settings).items()
        }
        self._file.add_summary(hparams_pb(columns, trial_id=str(self._folder.path)), step)
        for row in rows:
            self.add(row, {})
        self._file.flush()


def _halved(rows: Sequence[Row]) -> list[Row]:
    """Keep the last row, and about half of the others, evenly spread over the iterations."""
    stride = 2 * (rows[-1]["iteration"] + 1) / len(rows)
    return list({row["iteration"] // stride: row for row in rows}.values())
