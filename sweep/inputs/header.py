"""Find where a table starts in its file, what splits its cells, and what its columns are."""

import re
from collections.abc import Iterator
from itertools import islice

from analysis.errors import InputError
from sweep.inputs.cells import is_number, is_value
from sweep.inputs.columns import Columns, Header, check_names, log
from sweep.inputs.rows import COMMENT, Row, rows_of, split, uncommented

_FIRST_LINES = 100  # the lines that are searched, not counting blanks and comments
Layout = tuple[Header, dict[int, str]]  # a header, and the name of each column to read, by position


class Top:
    """The first lines of a file, in which its header is looked for."""

    def __init__(self, lines: list[str], columns: Columns, source: object) -> None:
        filled = (k for k, x in enumerate(lines) if x.strip(",;\t| \n") and not COMMENT.match(x))
        self.lines = lines[: next(islice(filled, _FIRST_LINES, None), None)]
        self.live = ["\n" if COMMENT.match(line) else line for line in self.lines]
        self.columns, self.source = columns, source

    def layout(self) -> Layout:
        """Find the layout from the line that names most columns, or else from the first numbers."""
        rank, header = self.best()
        sure = rank[0] or not self.columns.headless
        if header and sure:
            names = self.columns.interpret(header, self.source)
            if names:
                return self._under(header, names, header.line)
        if self.columns.headless:
            first = self._first_numbers()
            if first:
                return self._by_numbers(first)
        raise self.columns.lacking(self.source)

    def best(self) -> tuple[tuple[int, ...], Header | None]:
        """Find the line that names most columns, and return its rank and the header."""
        return max(self._headers(), key=lambda found: found[0], default=((0,), None))

    def _headers(self) -> Iterator[tuple[tuple[int, ...], Header]]:
        """Yield each line that could be the header, with its rank. NumPy writes it as a comment."""
        opened = [re.sub(r"^\s*#\s*|\s+#\s.*", "", line) for line in self.lines[:_FIRST_LINES]]
        for lines in (self.live, opened):
            for delimiter in ",;\t| ":
                for _, cells, end in rows_of(lines, delimiter, self.source):
                    header = Header(cells, end, delimiter, self.live[end - 1] == "\n")
                    known = len(self.columns.known(header))
                    if known:
                        header = self._with_row_names(header)
                        fits = self._fits(header)
                        if fits or delimiter != " " or known == len(cells):
                            yield (known > 1, not header.commented, known, fits), header

    def _below(self, header: Header) -> list[Row]:
        after, delimiter = header.line, header.delimiter
        lines = (uncommented(x, delimiter, header.width, self.source) for x in self.live[after:])
        return list(islice(rows_of(lines, delimiter, self.source, after), 10))

    def _fits(self, header: Header) -> bool:
        """Tell whether the row under a header has its width, and a value in a known column."""
        below = self._below(header)
        if not below:
            return False
        cells = below[0].cells
        if len(cells) < header.width or any(cells[header.width :]):
            return False
        return any(is_value(cells[k]) for k in self.columns.known(header))

    def _with_row_names(self, header: Header) -> Header:
        """Add a blank cell to a header if each row starts with a name that has no heading.

        R writes tables in that way, and so does pandas when it prints one.
        """
        rows, text = self._below(header), self.lines[header.line - 1]
        if not rows or any(len(r.cells) != len(header.cells) + 1 or not r.cells[-1] for r in rows):
            return header
        lines = [self.live[row.line - 1] for row in rows]
        quoted = text.startswith('"') and all(
            line.startswith('"') and line.count('"') < 2 * len(row.cells)
            for line, row in zip(lines, rows, strict=True)
        )
        counted = any(_counts([row.cells[0] for row in rows], start) for start in (0, 1))
        plain = header.delimiter != "," and (header.width > 2 or text.startswith(" "))
        if quoted or (counted and plain):
            return header._replace(cells=["", *header.cells])
        return header

    def _first_numbers(self) -> Header | None:
        for line, text in enumerate(self.live, 1):
            for delimiter in ";\t|, ":
                cells = split(uncommented(text, delimiter, 2, self.source), delimiter, self.source)
                values = [is_value(cell) for cell in cells if cell]
                most = delimiter != " " and sum(values) > max(1, len(values) / 2)
                if any(map(is_number, cells)) and (values[:2] == [True, True] or most):
                    return Header(cells, line, delimiter)
        return None

    def _by_numbers(self, first: Header) -> Layout:
        """Find the layout from the first numbers. The row above may have unknown names."""
        delimiter, names = first.delimiter, self.columns.names
        start = next(k for k, cell in enumerate(first.cells) if cell)
        width, below = first.width, self._below(first)
        above = self._above(first)
        if start == 1 and _counts(first.cells[1:], 0) and below and below[0].cells[0]:
            above, first = first, first._replace(line=first.line + 1)  # pandas', over its index
        elif re.fullmatch(r'"1"[^"]+', self.live[first.line - 1]) and width > 2:
            start = 1  # R's row names
        named = above and above.width == width
        if above and named:
            found = self.columns.interpret(above, self.source)
            if found:
                return self._under(above, found, above.line)
        if width - start > len(names):
            raise InputError(
                f"{self.source}, line {first.line}: it has {width} cells and no header above it; "
                f"add one that names {', '.join(names)}"
            )
        cells = [*[""] * start, *names[: width - start]]
        header = Header(cells, first.line - 1, delimiter, written=False)
        if above and (named or not above.commented) and width - start > 2:
            log.warning(
                "%s: taking line %d as a title, and the columns as %s; name them to be sure",
                *(self.source, above.line, ", ".join(names)),
            )
        return self._under(header, self.columns.known(header), first.line)

    def _above(self, first: Header) -> Header | None:
        for line in range(first.line - 1, 0, -1):
            text = self.lines[line - 1]
            cells = split(re.sub(r"^\s*#", "", text), first.delimiter, self.source)
            if cells:
                header = Header(cells, line, first.delimiter, bool(COMMENT.match(text)))
                return self._with_row_names(header)
        return None

    def _under(self, header: Header, names: dict[int, str], start: int) -> Layout:
        """Check a layout and return it. No number above the table is passed over in silence."""
        check_names(names, header, self.source)
        for line, text in enumerate(self.live[: start - 1], 1):
            cells = split(text, header.delimiter, self.source)
            if len(cells) == header.width > 1 and all(is_number(cells[k]) for k in names):
                raise InputError(
                    f"{self.source}, line {line}: these numbers stand above the header; move the "
                    "header to the top"
                )
            if any(map(is_number, re.split(r'[\s,;|"]+', text))):
                log.warning("%s: taking line %d, %r, as a title", self.source, line, text.strip())
        return header, names


def _counts(cells: list[str], start: int) -> bool:
    return cells == [str(start + k) for k in range(len(cells))]
