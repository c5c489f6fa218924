"""What an agent did in one episode, slot by slot, with the problem's charts of it."""

import json
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from ocogym.problem.view import Panel
from ocogym.support.arrays import Array

FORMAT_VERSION = 2


@dataclass
class Trace:
    """`columns` has `warmup`, `loss`, `optimal_loss`, `cost` and perhaps `time`, and the matrices
    `decision`, `optimum` and, where it differs, `delivered`. `best` shows the comparator.
    """

    names: list[str]
    columns: dict[str, Array]
    panels: list[Panel]
    best: list[Panel]


def write_trace(trace: Trace, file: BinaryIO) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    columns, charts = dict(trace.columns), {}
    for side, panels in (("panels", trace.panels), ("best", trace.best)):
        charts[side] = [p._replace(series=list(p.series), marks=list(p.marks)) for p in panels]  # type: ignore[arg-type]
        for k, panel in enumerate(panels):
            columns[f"{side} {k}"] = np.column_stack(
                [*panel.series.values(), *panel.marks.values()]
            )
    arrays = {
        name: pa.FixedSizeListArray.from_arrays(a.ravel(), a.shape[1]) if a.ndim == 2 else a
        for name, a in columns.items()
    }
    facts = json.dumps({"format_version": FORMAT_VERSION, "names": trace.names, **charts})
    table = pa.table(arrays, metadata={"ocogym": facts})
    parquet.write_table(table, file, 8192, use_dictionary=False, write_page_checksum=True)


def read_trace(file: BinaryIO, decisions: bool) -> Trace:
    """Without `decisions`, the wide matrices stay on the disk."""
    from pyarrow import parquet

    stored = parquet.ParquetFile(file, page_checksum_verification=True)
    schema, wide = stored.schema_arrow, ("decision", "optimum", "delivered")
    facts, columns = json.loads(schema.metadata[b"ocogym"]), {}
    for name in (name for name in schema.names if decisions or name not in wide):
        column = stored.read([name], use_threads=False)[0].combine_chunks()
        flat = column.flatten() if hasattr(column.type, "list_size") else column
        values = flat.to_numpy(zero_copy_only=False)
        columns[name] = values if flat is column else values.reshape(len(column), -1)

    def panel(
        name: str, title: str, unit: str, series: list[str], marks: list[str], kind: Any
    ) -> Panel:
        lines = iter(columns.pop(name).T)
        return Panel(
            title, unit, {k: next(lines) for k in series}, {k: next(lines) for k in marks}, kind
        )

    panels, best = (
        [panel(f"{side} {k}", *each) for k, each in enumerate(facts[side])]
        for side in ("panels", "best")
    )
    return Trace(facts["names"], columns, panels, best)
