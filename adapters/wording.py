"""Figures in words, for pages and terminals."""


def duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    if seconds < 60:
        return f"{seconds:.0f} s"
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"


def percent(share: float) -> str:
    return f"{round(share, 3) + 0.0:.1%}"  # adding 0.0 turns -0.0 into 0.0


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
