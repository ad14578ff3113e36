"""A colour and a shape for each controller site."""

# Okabe and Ito's colours, which stay apart under each common colour blindness.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
# Each shape's marker in Matplotlib. A wedge is a triangle that points down.
MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "wedge": "v", "plus": "P"}
SHAPES = tuple(MARKERS)


def site_style(index: int) -> tuple[str, str]:
    """Return the colour and shape of the site with this number, from 0.

    Seven colours and six shapes turn together, so the first six sites differ in both, and the
    first 42 in one at least. The yellow needs a dark outline on white.

    Examples
    --------
    >>> site_style(0), site_style(7)
    (('#0072b2', 'circle'), ('#0072b2', 'square'))
    """
    return COLOURS[index % len(COLOURS)], SHAPES[index % len(SHAPES)]
