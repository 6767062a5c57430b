"""Warnings. A run goes on after one, and the terminal and the report show it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from fdrflow.messages.errors import listing


class Notice(str):
    """A warning's sentences, with a `code` that says which warning it is, whatever its wording.

    It is text, since results have always given their warnings as text.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def about(self, subject: object) -> "Notice":
        """The same, said of a file or a method."""
        return Notice(self.code, f"{subject}: {self}")

    def only_for(self, conditions: Sequence[str]) -> "Notice":
        return self.about(f"For {listing(conditions)}")

    def to_record(self) -> dict[str, Any]:
        return {**vars(self), "text": str(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return notice_from_record, (self.to_record(),)


class Fallback(Notice):
    """That something was done `instead` of a method, and its `cause`. Both are clauses.

    A manuscript states those two, and not the `advice`. Unless `replaced`, a simpler form of the method ran.
    Without `conditions` it holds for all of them.
    """

    instead: str
    cause: str
    advice: str
    replaced: bool
    conditions: list[str]

    def __new__(
        cls,
        code: str,
        instead: str,
        cause: str,
        advice: str = "",
        *,
        replaced: bool = True,
        conditions: Sequence[str] = (),
    ) -> Self:
        where = f"For {listing(conditions)}: " if conditions else ""
        fallback = super().__new__(cls, code, f"{where}{instead}, because {cause}. {advice}".strip())
        fallback.instead, fallback.cause, fallback.advice = instead, cause, advice
        fallback.replaced, fallback.conditions = replaced, [*conditions]
        return fallback

    def only_for(self, conditions: Sequence[str]) -> "Fallback":
        return self.with_fields(conditions=conditions)

    def with_fields(self, **changes: Any) -> "Fallback":
        return Fallback(**vars(self) | changes)


def notice_from_record(record: Mapping[str, Any] | str) -> Notice:
    if isinstance(record, str):  # as earlier releases stored it
        return Notice("", record)
    if "cause" in record:
        return Fallback(**{name: value for name, value in record.items() if name != "text"})
    return Notice(record["code"], record["text"])


def said_once(by_method: Mapping[str, Iterable[Notice]]) -> list[tuple[list[str], Notice]]:
    """Each distinct notice, with the methods that gave it. Fallbacks for one cause count as one."""
    groups: dict[object, dict[str, Notice]] = {}
    for method, notices in by_method.items():
        for notice in notices:
            same = (notice.code, notice.cause, *notice.conditions) if isinstance(notice, Fallback) else notice
            groups.setdefault(same, {})[method] = notice
    merged = []
    for group in groups.values():
        notice, *others = group.values()
        if isinstance(notice, Fallback) and any(other != notice for other in others):
            notice = notice.with_fields(instead="The classical tests with Benjamini-Hochberg were used")
        merged.append(([*group], notice))
    return merged


def notices_record(notices: Sequence[Notice]) -> dict[str, Any]:
    """As results give them: `warnings` has the sentences, and `notices` the same with their codes."""
    return {"warnings": [*map(str, notices)], "notices": [each.to_record() for each in notices]}
