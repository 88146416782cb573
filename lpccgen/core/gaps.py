"""The one formula for a gap."""


def gap_percent(value: float | None, reference: float | None) -> float | None:
    """100 |value - reference| / |reference|. None if either is unknown, or if only the reference is 0."""
    if value is None or reference is None:
        return None
    if value == reference:
        return 0.0
    return 100 * abs((value - reference) / reference) if reference else None
