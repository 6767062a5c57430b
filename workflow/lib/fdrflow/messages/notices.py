"""Warnings. A run goes on after one, and the terminal and the report show it."""

from typing import Self


class Notice(str):
    """A warning's sentences, with a `code` that says which warning it is, whatever its wording.

    It is text, since results have always given their warnings as text.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    def about(self, subject: object) -> "Notice":
        """The same, said of a file, a method or a condition."""
        return Notice(self.code, f"{subject}: {self}")
