"""How a rule names the keys that have no effect."""

Rule = tuple[str, str]  # dotted keys with spaces between them, in which * is any name or number; and the reason


def quoted(name: str) -> str:
    """Return a user's name as one part of a key, whatever dots, spaces or digits it has."""
    return "".join(f"%{byte:02x}" for byte in name.encode())
