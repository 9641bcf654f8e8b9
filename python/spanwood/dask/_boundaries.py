"""Checks the boundaries between the byte ranges of a text file.

The reader of a range cannot know whether the first line break lies inside quotes, which encoding the file has, or how
many lines came before. So it guesses. The first range needs no guess, and each range that was read correctly shows what
the next one should have assumed. A range whose guess was wrong is read again.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

from .. import _native
from ._divide import ByteRange
from ._tasks import Attempt


@dataclass
class RangeBoundary:
    """The state of a file at the end of the ranges that have been checked so far."""

    path: str
    offset: int | None = None
    """Where the next row starts. `None` before the first range, and after one that failed or must be read again."""
    lines: int = 0
    rows: int = 0
    charset: str | None = None
    parser_states: list[str] = field(default_factory=list)

    def correction(self, tried: ByteRange, attempt: Attempt) -> ByteRange | None:
        """The range to read in place of `tried`, or `None` if no wrong guess has affected `attempt`."""
        if self.offset is None:
            return None
        start, ending = attempt.findings["start"], attempt.findings["ending"]
        # Not knowing the charset did no harm if the range found the same one by itself, or held only ASCII.
        harmless = tried.charset is None and ending is not None and ending["charset"] in (None, self.charset)
        if (tried.start if tried.exact else start) == self.offset and (tried.charset == self.charset or harmless):
            return None
        return replace(tried, start=self.offset, exact=True, charset=self.charset)

    def fix_line_number(self, message: str, attempt: Attempt) -> str:
        """Makes the line number in `message`, which comes from the next range, count from the start of the file."""
        shift = attempt.findings["first_line"] + self.lines - _native.Part.FIRST_LINE

        def number(match: re.Match[str]) -> str:
            return str(int(match[0]) + shift)

        return re.sub(r"(?<=, line )\d{19}(?=[:,]|$)", number, message, count=1)

    def advance(self, ending: dict[str, Any] | None) -> None:
        """Moves past a range. `ending` is the state at the end of that range, or `None` if reading it failed."""
        self.offset = ending["offset"] if ending else None
        if ending:
            self.lines += ending["lines"]
            self.rows += ending["rows"]
            self.charset = self.charset or ending["charset"]
            self.parser_states.append(ending["memo"])

    def final_check(self) -> dict[str, Any]:
        """The extent that tells the native module to read no rows, and to check the totals of all ranges."""
        return {"tail": {"rows": self.rows, "memos": self.parser_states, "charset": self.charset}}
