"""Small OpenStreetMap files for tests."""

from xml.sax.saxutils import quoteattr


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())


def tags(text):
    """From `key=value,key=value`."""
    return dict(pair.split("=") for pair in text.split(",") if pair)


def restriction(text, from_ways, via, to_ways, via_type="node"):
    members = [("way", way, "from") for way in from_ways] + [(via_type, via, "via")]
    return members + [("way", way, "to") for way in to_ways], tags(f"type=restriction,{text}")


def write_osm(path, places, ways, relations=(), node_tags=None, nodes_last=False):
    """`places` has each node's (x, y) in thousandths of a degree, about 111 m.

    `ways` has each way's nodes and tags by its id. A way is residential unless its tags differ.
    """
    nodes = [
        f'<node id="{node}" lon="{x / 1000:.7f}" lat="{y / 1000:.7f}">'
        f"{_tags(tags((node_tags or {}).get(node, '')))}</node>"
        for node, (x, y) in places.items()
    ]
    others = []
    for way, (refs, text) in ways.items():
        body = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        others.append(f'<way id="{way}">{body}{_tags(tags(f"highway=residential,{text}"))}</way>')
    for number, (members, its_tags) in enumerate(relations, 1):
        body = "".join(
            f'<member type="{t}" ref="{ref}" role="{role}"/>' for t, ref, role in members
        )
        others.append(f'<relation id="{number}">{body}{_tags(its_tags)}</relation>')
    lines = "\n".join(others + nodes if nodes_last else nodes + others)
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">\n{lines}\n</osm>\n', "utf-8")
    return path
