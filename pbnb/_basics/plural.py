"""A count with its noun. No numpy here: `pbnb doctor` must start when numpy is broken."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
