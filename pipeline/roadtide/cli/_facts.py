"""Named values as an aligned list, for people to read."""

from collections.abc import Mapping


def print_facts(facts: Mapping[str, object]) -> None:
    """A number whose name ends in `bytes` is shown as a size."""
    rows = []
    for name, value in facts.items():
        if isinstance(value, int) and name.endswith("bytes"):
            name = name.removesuffix("bytes") + "size"
            value = f"{value / 1e6:,.1f} MB" if value >= 1e6 else f"{value / 1e3:.1f} kB"
        rows.append((name.replace("_", " "), f"{value:,}" if isinstance(value, int) else value))
    width = max(len(name) for name, _ in rows)
    for name, value in rows:
        print(f"  {name:<{width}}  {value}")
