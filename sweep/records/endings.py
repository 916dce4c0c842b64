"""Read files that end within a row, as a copy does of one that is still being written.

A last line with no ending may be whole, or may lack anything from a digit to most of a list. So it
is kept only if the record is sound with it, down to the last digit of its totals and parameters.
"""

from typing import NamedTuple

from analysis.errors import InputError
from sweep.records.chunks import rows_before_the_cut
from sweep.records.layout import Layout
from sweep.records.pieces import Pieces, pieces_of
from sweep.records.record import VARIES
from sweep.records.rows import Source, SourceInfo, rows_of


class Contents(NamedTuple):
    pieces: Pieces
    readings: list[SourceInfo]
    others: list[str]  # the columns that may be parameters


def _contents(sources: list[Source], layout: Layout) -> Contents:
    rows = rows_of(sources, layout)  # which is as large as all the rest, and so is not kept
    return Contents(pieces_of(rows), rows.readings, list(rows.others))


def _without_cut_rows(sources: list[Source], layout: Layout) -> Contents | None:
    """Read the tables again, without any last row that was cut short.

    Return None if no file ends within a row, or if the record has some other fault.
    """
    sources = [source._replace(rows=rows_before_the_cut(source.table)) for source in sources]
    cut = [f"the last row of {source.name}" for source in sources if source.rows is not None]
    if not cut:
        return None
    try:
        found = _contents(sources, layout)
    except InputError:
        return None
    return found._replace(pieces=found.pieces._replace(cut_short=(*cut, *found.pieces.cut_short)))


def _doubts(pieces: Pieces) -> int:
    """Count the oddities that a number which lost its last digits could explain.

    Those are a piece whose last totals are a little off, and a column that changes in one piece but
    is fixed in others.
    """
    settings = [setting for record in pieces.records for setting in record.settings.items()]
    fixed = {column for column, value in settings if value is not VARIES}
    changing = sum(value is VARIES and column in fixed for column, value in settings)
    return changing + sum(record.ends_astray for record in pieces.records)


def whole_pieces(sources: list[Source], layout: Layout) -> Contents:
    """Read the pieces of runs in some tables, without any step that was cut short."""
    try:
        found = _contents(sources, layout)
    except InputError:
        mended = _without_cut_rows(sources, layout)
        if not mended:
            raise
        return mended
    doubts = _doubts(found.pieces)
    if doubts:
        mended = _without_cut_rows(sources, layout)
        if mended and _doubts(mended.pieces) < doubts:
            return mended
    return found
