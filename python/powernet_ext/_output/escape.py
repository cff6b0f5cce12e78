"""Making text from users' files safe to show."""


def escaped(text: str) -> str:
    """`text` with control characters spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
