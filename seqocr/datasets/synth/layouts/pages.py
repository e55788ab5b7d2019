"""Made-up layouts by number: pages of books and newspapers, clippings, and title pages."""

from collections.abc import Callable, Mapping
from random import Random

from seqocr.datasets.layouts import SetPage
from seqocr.datasets.synth.layouts.regions import Compositor, Measure
from seqocr.pages.layout.features import SCRAP, Link

Setter = Callable[[Compositor, Measure, float, int], float]
Mix = Mapping[Setter, float]

# For each kind of region: the share of pages that may have it, its weight there against a paragraph's 6, and its
# share of the pages that have little else.
_REGIONS: dict[Setter, tuple[float, float, float]] = {
    Compositor.heading: (0.55, 1.5, 0),
    Compositor.items: (0.3, 2, 3),
    Compositor.verse: (0.3, 2.5, 6),
    Compositor.table: (0.2, 1.5, 3),
    Compositor.contents: (0, 0, 1.2),
    Compositor.clauses: (0.02, 2, 1.2),
    Compositor.cited_items: (0.02, 1, 0.3),
    Compositor.entries: (0.03, 2, 1.5),
    Compositor.sentences: (0.03, 1, 0.6),
    Compositor.signature: (0.15, 0.7, 0),
    Compositor.figure: (0.25, 1.2, 0),
    Compositor.wrapped_figure: (0.04, 1, 0),
}
_INTRODUCED = (Compositor.items, Compositor.verse, Compositor.table)


def _mix(setter: Compositor) -> Mix:
    mix: dict[Setter, float] = {Compositor.paragraph: 6}
    mix |= {region: weight for region, (share, weight, _) in _REGIONS.items() if setter.chance(share)}
    if setter.chance(0.33):
        [main] = setter.rng.choices(list(_REGIONS), [share for _, _, share in _REGIONS.values()])
        return {Compositor.paragraph: setter.rng.choice([0.01, 1]), Compositor.heading: 1.5, main: 12}
    return mix


def _column(setter: Compositor, measure: Measure, y: float, bottom: float, mix: Mix) -> float:
    """Fill a column. Two tables or two poems never follow one another, since nothing would tell them apart."""
    regions, weights = list(mix), list(mix.values())
    [region] = setter.rng.choices(regions, weights)
    is_first = True
    while (room := int((bottom - y) / setter.pitch)) >= 1:
        [following] = setter.rng.choices(regions, weights)
        if region is Compositor.heading and setter.chance(0.1):  # a dedication, or a note on the occasion
            following = Compositor.signature
        if following is region and region is not Compositor.paragraph:
            following = Compositor.paragraph if region is Compositor.heading else Compositor.heading
            following = max(mix, key=mix.__getitem__) if region is Compositor.heading else following
        if room < 3 and mix[Compositor.paragraph] < 6 and not is_first:
            break
        if region is Compositor.paragraph or room < 3:
            stop = ":" if following in _INTRODUCED and setter.chance(0.5) else "."
            y = setter.paragraph(measure, y, room, is_first and setter.chance(0.6), stop)
        else:
            y = region(setter, measure, y, room)
        region, is_first = following, False
    return y


def _columns(setter: Compositor, measure: Measure, top: float, bottom: float, count: int, mix: Mix) -> float:
    rng = setter.rng
    count = max(min(count, int(measure.width / (4.5 * setter.word))), 1)
    gutter = rng.uniform(0.3, 1) if setter.is_joined and setter.chance(0.4) else rng.uniform(1, 3.5)
    columns = measure.columns(count, gutter)
    ends = []
    for number, column in enumerate(columns):
        shorter = rng.uniform(0, 0.7) * (bottom - top) * (0 < number == count - 1 and setter.chance(0.35))
        sunk = rng.uniform(0, rng.choice([0.7, 0.7, min(4, 0.15 * (bottom - top))])) * setter.chance(0.35)
        ends.append(_column(setter, column, top + sunk * (count > 1), bottom - shorter, mix))
    for column in columns[1:] if setter.chance(0.3) else ():
        setter.upright_rule(column.start - gutter / 2, top - 0.6, max(ends) - 0.6)
    return max(ends)


def _running_line(setter: Compositor, measure: Measure, y: float, kinds: list[str]) -> None:
    """Running heads or feet and a page number, at the ends and the middle of a line, or close together."""
    rng = setter.rng
    size = rng.uniform(0.68, 1.05)
    places = rng.sample([0, 0.5, 1], len(kinds))
    if kinds == ["page-number"] and setter.chance(0.3):
        places = [0.5]
    for place, kind in sorted(zip(places, kinds, strict=True)):
        share = rng.uniform(0.08, 0.28 if len(kinds) > 1 else 0.5)
        width = rng.uniform(0.5, 2.5) if kind == "page-number" else max(share * measure.width, 1.5)
        text = rng.choices(["1", "- 1 -", "(1)", "xx"], [32, 4, 2, 1])[0] if kind == "page-number" else ""
        width = min(width, 1.1) if text == "xx" else width  # a number that was misread
        text = text or setter.words() + " 1" * setter.chance(0.12)
        span = measure.inset(*[rng.uniform(0, 2) * setter.chance(0.3)] * 2).holding(width, place)
        line = setter.line(kind, Link.REGION, span, y + rng.gauss(0, 0.08), size * rng.uniform(0.9, 1.15), text)
        line.boldness = rng.choice([1, 1, 1, 1.3])
    if len(kinds) == 2 and setter.chance(0.15):
        first, second = setter.page.lines[-2:]
        shift = first.end + rng.uniform(1.2, 4) - second.start
        second.start, second.end = second.start + shift, second.end + shift


def _marginalia(setter: Compositor, measure: Measure, top: float, bottom: float) -> None:
    rng = setter.rng
    width, gap = rng.uniform(2.5, 4) * setter.word**0.5, rng.uniform(0.8, 2.5)
    start = measure.end + gap if setter.chance(0.5) else measure.start - gap - width
    y = top + rng.uniform(0, 0.5) * (bottom - top)
    for _ in range(rng.randint(1, 4)):
        y = setter.prose("marginalia", [Measure(start, start + width)] * rng.randint(1, 3), y, rng.uniform(0.7, 1), "")
        y += rng.uniform(2, 12)
        if y > bottom:
            break


def _book_page(setter: Compositor, left: float) -> None:
    rng, pitch = setter.rng, setter.pitch
    count = rng.choice([1] * 9 + [2, 2, 3])
    measure = Measure(left, left + setter.word * min(rng.triangular(6, 24, 12) * count**0.5, 30))
    rows = (
        rng.randint(3, 12)
        if setter.chance(0.2)
        else rng.randint(10, (34 if setter.is_joined else 48) - 6 * (count > 1))
    )
    is_whole = setter.chance(0.9 if rows > 11 else 0.4)
    is_numbered_above = is_whole and setter.chance(0.4)
    is_number_seen = is_numbered_above and setter.chance(0.9)
    heads = ["header"] * rng.choice([0, 0, 1, 1, 1, 1, 2]) * is_whole + ["page-number"] * is_number_seen
    y = 0.0
    if heads:
        _running_line(setter, measure, y, heads)
        y += pitch + rng.uniform(0.1, rng.choice([1.5, 4]))
        if setter.chance(0.4):
            setter.rule(measure, rng.uniform(0.6, 1.2))
    if setter.chance(0.3):
        y += rng.uniform(0, 5) * setter.chance(0.3)
        for _ in range(rng.choice([1, 1, 1, 2, 3])):
            y = setter.title("heading", measure, y, rng.uniform(1.1, 2.4), setter.heading_alignment)
            y += rng.uniform(0, 1.5) * pitch
        y = setter.signature(measure, y, 1) if setter.chance(0.12) else y
    top, bottom = y, y + rows * pitch
    mix = _mix(setter)
    if count > 1 and setter.chance(0.3):  # two bands, of which one may run across the page
        y = _columns(setter, measure, y, y + rng.uniform(0.2, 0.5) * rows * pitch + pitch, rng.choice([1, count]), mix)
        y = rng.choice([setter.heading, setter.heading, setter.figure])(measure, y + rng.uniform(0, 2), 8)
    y = _columns(setter, measure, y, max(bottom, y + 3 * pitch), count, mix)
    if is_whole and count == 1 and setter.chance(0.08):
        _marginalia(setter, measure, top, y)
    y += rng.uniform(0, 25) * setter.chance(0.25)
    if is_whole and setter.chance(0.28):
        y += rng.uniform(0.2, 2)
        if setter.chance(0.8):
            setter.rule(measure.holding(measure.width * rng.choice([0.3, 1]), 0), y - rng.uniform(0.7, 1.2))
        y = setter.items(measure, y, 7, "footnote", rng.uniform(0.68, 0.95))
    feet = ["footer"] * rng.choices([0, 1, 2], [86, 11, 3])[0] + ["page-number"] * (
        not is_numbered_above and setter.chance(0.85)
    )
    if is_whole and feet:
        y += rng.uniform(0.2, 4)
        if setter.chance(0.15):
            setter.rule(measure, y - 1)
        _running_line(setter, measure, y, feet)
    if setter.chance(0.1):
        for x in (measure.start - 0.7, measure.end + 0.7):
            setter.upright_rule(x, top - 1, y)


def _with_margins(page: SetPage, margins: list[float]) -> None:
    lines = page.lines
    page.edges = (
        min(line.start for line in lines) - margins[0],
        min(line.y - line.height / 2 for line in lines) - margins[1],
        max(line.end for line in lines) + margins[2],
        max(line.y + line.height / 2 for line in lines) + margins[3],
    )


def _book(setter: Compositor) -> None:
    rng = setter.rng
    _book_page(setter, 0)
    if setter.chance(0.04):
        _book_page(setter, max(line.end for line in setter.page.lines) + rng.uniform(4, 12))
    widest = rng.choice([1.5, 5, 10, 10, 20])
    margins = [rng.uniform(0.2, 1) * widest for _ in range(4)]
    if not any(line.kind == "header" or (line.kind == "page-number" and line.y < 1) for line in setter.page.lines):
        margins[1] += rng.uniform(0, 3) * (widest > 2)
    margins[3] += rng.uniform(0, 30) * setter.chance(0.15)
    _with_margins(setter.page, margins)


def _story(setter: Compositor, measure: Measure, y: float, bottom: float, headlines: int) -> float:
    rng = setter.rng
    for _ in range(headlines):
        y = setter.title("heading", measure, y, rng.triangular(1, 2.2, 1.15), 0.5, rng.choice([0.4, 0.6, 0.9, 0.97]))
        if setter.chance(0.3):
            setter.rule(measure, y - 0.6)
    count = round(measure.width / setter.word / rng.uniform(7, 16))
    mix: Mix = {Compositor.paragraph: 6, Compositor.figure: 0.15, Compositor.heading: 0.1}
    return _columns(setter, measure, y, max(bottom, y + 3.1 * setter.pitch), count, mix)


def _set_tight(setter: Compositor) -> None:
    setter.pitch = setter.rng.uniform(1, 1.5) if setter.is_joined else setter.rng.uniform(1.3, 1.9)
    setter.is_justified, setter.gap, setter.dialogue = True, 0, 0
    setter.indent *= setter.chance(0.4)


def _clipping(setter: Compositor) -> None:
    """One story, perhaps with strips of the columns beside it."""
    rng = setter.rng
    _set_tight(setter)
    measure = Measure(0, setter.word * rng.choice([rng.uniform(6, 13), rng.uniform(6, 13), rng.uniform(13, 32)]))
    bottom = _story(setter, measure, 0, rng.uniform(5, 24) * setter.pitch, rng.choice([0, 1, 1, 1, 2, 2]))
    margins = [rng.uniform(0, 1.2) for _ in range(4)]
    for side in (0, 2):
        if setter.chance(0.45):
            gutter, width, kept = rng.triangular(0.15, 1.8, 0.3), rng.uniform(0.5, 3.5), rng.uniform(0.2, 1.3)
            strip = Measure(-gutter - width, -gutter) if side == 0 else Measure(0, width)
            strip = strip if side == 0 else Measure(measure.end + gutter, measure.end + gutter + width)
            levels = [rng.uniform(0, 0.3) + row * setter.pitch for row in range(int(bottom / setter.pitch))]
            shift = rng.uniform(-0.5, 0.5) * setter.chance(0.5)
            scraps = [setter.line(SCRAP, Link.REGION, strip, y + shift) for y in levels if setter.chance(kept)]
            margins[side] = rng.uniform(-0.2, 0.1) if scraps else margins[side]
            if setter.chance(0.5):
                setter.upright_rule(-gutter / 2 if side == 0 else measure.end + gutter / 2, -1, bottom)
    _with_margins(setter.page, margins)


def _newspaper(setter: Compositor) -> None:
    """Stories one under another, in columns of stories, perhaps under one that runs across them."""
    rng = setter.rng
    _set_tight(setter)
    count, is_ruled = rng.randint(2, 5), setter.chance(0.7)
    gutter = rng.uniform(0.25, 1.2) if is_ruled else rng.uniform(0.7, 2)
    measure = Measure(0, count * setter.word * rng.uniform(6, 14))
    top = _story(setter, measure, 0, rng.uniform(5, 10) * setter.pitch, 1) + 1 if setter.chance(0.25) else 0
    foot = top + rng.uniform(8, 90 / count) * setter.pitch
    if top:
        setter.rule(measure, top - 1)
    for column in measure.columns(count, gutter):
        y = top + rng.uniform(0, 1) * setter.chance(0.5)
        bottom = max(foot - rng.uniform(0, 0.4) * (foot - top) * setter.chance(0.3), y + 4.1 * setter.pitch)
        while y < bottom - 4 * setter.pitch:
            if y > top + 1 or setter.chance(0.8):
                y = setter.title("heading", column, y, rng.triangular(1, 2, 1.15), 0.5, 0.6)
            own = column.inset(*(rng.uniform(0, 0.4) * is_ruled for _ in range(2)))
            end = min(y + rng.uniform(4, 16) * setter.pitch, bottom)
            y = _story(setter, own, y, end, rng.choice([0, 0, 0, 1])) + rng.uniform(0, 1.2)
            if is_ruled:
                setter.rule(column, y - 0.7)
        if is_ruled:
            setter.upright_rule(column.end + gutter / 2, top - 0.6, max(y, bottom))
    _with_margins(setter.page, [rng.uniform(0, 3) for _ in range(4)])


def _display(setter: Compositor) -> None:
    """A title page, a cover or a sign: a few lines of any size, some of them side by side."""
    rng = setter.rng
    measure = Measure(0, setter.word * rng.uniform(4, 16))
    alignment = rng.choice([0.5, 0.5, 0.5, 0, -1])
    y = 0.0
    for _ in range(rng.randint(1, 7)):
        size = rng.choice([1, 1, rng.uniform(0.6, 1), rng.uniform(1.3, 2), rng.uniform(2, 4)])
        places = measure.columns(rng.choice([1, 1, 1, 1, 1, 2, 3]), rng.uniform(2, 5) * size**0.5)
        places = places if places[0].width > 2 * size else [measure]
        own_script, setter.script = setter.script, rng.choice([setter.script, setter.script, "latin", "urdu"])
        kind = "heading" if size > 1.25 else "paragraph"
        ends = [
            setter.title(kind, place, y + rng.gauss(0, 0.2), size, alignment if alignment >= 0 else rng.random(), 0.3)
            for place in places
        ]
        setter.script = own_script
        y = max(ends) + rng.uniform(0.2, rng.choice([1, 6]))
        if setter.chance(0.1):
            y = setter.figure(measure, y, 10)
    _with_margins(setter.page, [rng.uniform(0.3, 8) for _ in range(4)])


def _poem(setter: Compositor) -> None:
    """Verse with little around it, where only the rhyme tells two halves from two columns."""
    rng = setter.rng
    if setter.chance(0.65 if setter.is_joined else 0.1):
        setter.verse(Measure(0, setter.word * rng.uniform(14, 26)), 0, rng.randint(3, 12))
    else:
        measure = Measure(0, setter.word * rng.uniform(11, 20))
        top = setter.title("heading", measure, 0, rng.uniform(1, 1.8), 0.5) + rng.uniform(0, 2)
        rows, is_in_step = rng.randint(5, 22), setter.chance(0.6)
        form = rng.choice(["flush", "flush", "numbered", "numbered", "centred"])
        turn_in = rng.uniform(1, 3.5) * (form != "centred" and setter.chance(0.5))
        for column in measure.columns(2, rng.uniform(0.7, 3)):
            first = top + rng.uniform(0, 1) * (not is_in_step)
            setter.stanzas(column, first, rows - rng.randint(0, 4), form, turn_in)
    _with_margins(setter.page, [rng.uniform(0.2, 5) for _ in range(4)])


def _divan(setter: Compositor) -> None:
    """Short poems under their titles, as a collection has them."""
    rng = setter.rng
    measure = Measure(0, setter.word * rng.uniform(8, 20))
    y = 0.0
    if setter.chance(0.7):
        _running_line(setter, measure, y, rng.choice([["header", "page-number"], ["page-number"]]))
        y += setter.pitch + rng.uniform(0.3, 2.5)
    for number in range(rng.randint(1, 4)):
        if number or setter.chance(0.5):
            y = setter.title("heading", measure, y, rng.uniform(1.1, 1.7), 0.5) + rng.uniform(0, 1)
            y = setter.signature(measure, y, 1) if setter.chance(0.2) else y
        y = setter.verse(measure, y, rng.randint(2, 9))
    _with_margins(setter.page, [rng.uniform(0.5, rng.choice([5, 25])) for _ in range(4)])


def _questionnaire(setter: Compositor) -> None:
    """An examination paper or a form: a few lines, over a table that fills the page."""
    rng = setter.rng
    measure = Measure(0, rng.uniform(30, 75))
    y = setter.title("heading", measure, 0, rng.uniform(1, 1.6), 0.5) if setter.chance(0.7) else 0
    y = setter.paragraph(measure, y, 3) if setter.chance(0.5) else y
    setter.table(measure, y, 40, has_questions=True)
    _with_margins(setter.page, [rng.uniform(0.3, 6) for _ in range(4)])


def _anthology(setter: Compositor) -> None:
    """A page of cited items in small type."""
    rng = setter.rng
    measure = Measure(0, setter.word * rng.uniform(10, 28))
    _running_line(setter, measure, 0, ["header"] * rng.randint(0, 2) + ["page-number"])
    y = setter.pitch + rng.uniform(0.5, 3)
    if setter.chance(0.5):
        setter.rule(measure, y - 1.2)
    y = setter.heading(measure, y, 3) if setter.chance(0.25) else y
    setter.cited_items(measure, y, rng.randint(10, 60))
    _with_margins(setter.page, [rng.uniform(0.5, 10) for _ in range(4)])


def _plain_page(setter: Compositor) -> None:
    """Full lines with no indent, of which only the stops show that they are prose."""
    rng = setter.rng
    measure, period = Measure(0, setter.word * rng.uniform(7, 15)), rng.choice([2, 2, 3])
    setter.punctuated = 0.97
    for row in range(rng.randint(4, 16)):
        text = setter.words("." * ((row + 1) % period == 0 and setter.chance(0.85)))
        line = setter.line("paragraph", Link.ROW if row else Link.REGION, measure, row * setter.pitch, 1, text)
        line.stretch = rng.uniform(0.9, 1.2)
    _with_margins(setter.page, [rng.uniform(0.5, 5) for _ in range(4)])


def _plain_columns(setter: Compositor) -> None:
    """Columns of lines with no paragraphs to speak of: ragged ones as of a primer or an index, or full ones."""
    rng = setter.rng
    count, least = rng.choice([2, 2, 2, 3, 3, 4]), rng.choice([1, 1, 0.8, 0.5, 0.4, 0.3])
    width, gutter = setter.word * rng.uniform(5, 12), rng.uniform(0.5, 4)
    rows = rng.choice([rng.randint(3, 9), rng.randint(3, 9), rng.randint(8, 20), rng.randint(15, 190 // count)])
    is_in_step, stops = setter.chance(0.7), rng.choice([[1, 0], [3, 1], [1, 3]])
    for column in Measure(0, count * (width + gutter) - gutter).columns(count, gutter):
        top = 0 if is_in_step else rng.uniform(0, setter.pitch)
        for row in range(rows):
            span = column.holding(width * min(rng.uniform(least, 1.15), 1), 0)
            text = setter.words(rng.choices(["", "."], stops)[0])
            setter.line("paragraph", Link.ROW if row else Link.REGION, span, top + row * setter.pitch, 1, text)
    _with_margins(setter.page, [rng.uniform(0.2, 5) for _ in range(4)])


_PAGES = {
    _book: 54,
    _poem: 8,
    _divan: 6,
    _questionnaire: 3,
    _anthology: 3,
    _plain_page: 3,
    _clipping: 13,
    _newspaper: 12,
    _plain_columns: 6,
    _display: 5,
}


class MadeUpLayouts:
    """The same seed and number give the same page."""

    def __init__(self, count: int, seed: int) -> None:
        self._count = count
        self._seed = seed

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> SetPage:
        setter = Compositor(Random(f"{self._seed} {index}"))
        [compose] = setter.rng.choices(list(_PAGES), list(_PAGES.values()))
        compose(setter)
        return setter.page
