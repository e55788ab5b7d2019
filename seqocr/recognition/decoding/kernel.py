"""The inner loops of CTC prefix beam search and its language models, which run plain or compiled.

They are all in one file since Numba renews its cache only when the file of the outer function changes. They keep to
the Python that it knows: numbers, tuples, lists and flat arrays.
"""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

from seqocr.core.compiling import kernel_helper, listless_helper

Array = Any  # of NumPy, or its memoryview

# The image can always overrule a price this small, which is what lets unseen names through.
LEAST_PROBABILITY = math.exp(-9)
NO_CONTEXT = 0

OTHER, SPACE, DIGIT, SEPARATOR, UNSCORED = range(5)  # the kinds of label
END, MARK = -1, 0  # the spellings of a label that ends a word, and of one that does not count in it
_WORD, _SPACE, _NUMBER, _SPACE_AFTER_A_NUMBER = range(4)  # what a text ends in
_NONE = -1

_NOVEL_END = 0.15  # the probability that an unknown word ends after any letter
_LARGEST_ODDS = 1e99
_FAVOUR_A_LETTER, _MOST_FAVOUR = 1.2, 6.0  # nats
# The factor for a word of 1, 2, ... letters that a vocabulary lacks. It holds nearly all short words, but few names.
_UNLISTED = (0.1, 0.1, 0.1, 0.3, 0.7)
_KEY_BASE, _KEY_MASK = 200_003, 2**44 - 1  # their product fits in 64 bits


class Trie(NamedTuple):
    """A `LanguageModel`. An n-gram's branches lie before its `ends`; `shorter` is its suffix, once a text needs it."""

    last_symbols: Array
    ends: Array
    costs: Array
    backoff_costs: Array
    shorter: Array
    probabilities: Array  # of each cost


class Labels(NamedTuple):
    kinds: Array
    own_symbols: Array
    general_symbols: Array
    rewards: Array
    least: Array  # probability
    listed_spellings: Array
    favoured_spellings: Array


class Weights(NamedTuple):
    weight: float
    novelty: float
    novel_letter: float
    own_share: float
    forgetting: float
    parted_digits: float


class Scorer(NamedTuple):
    """`models` says how many of the tries count. The last three fields are sorted keys of words."""

    models: int
    own: Trie
    general: Trie
    labels: Labels
    weights: Weights
    listed: Array
    favoured: Array
    beginnings: Array  # of those that are favoured


class Choices(NamedTuple):
    """Each frame that need not be blank. Its labels and their probabilities end at its `ends`."""

    frames: Array
    blanks: Array
    least: Array  # gain, for which a prefix grows
    ends: Array
    labels: Array
    probabilities: Array


# Each model's context, the first one's share, the odds against `novelty` that they know the last word, and what the
# text ends in.
Language = tuple[int, int, float, float, int]
Spelt = tuple[int, int]  # the key and the length of the last word
State = tuple[Language, Spelt, Spelt]
# A prefix: its parent, its last label, its length, that label's factor, and the log-probability of its text.
Node = tuple[int, int, int, float, float]
Contest = tuple[int, int, float, int]  # the winner, the loser, its odds, and the contest before
Step = tuple[int, int, int, float, float]  # a reading's rank, a label, its frame, its factor, and its log-probability
# A reading's rank, the labels that a rival replaces, its odds, its log-odds by the language models, and its labels.
Difference = tuple[int, int, int, float, float, int, int]


@kernel_helper
def _note_suffixes(trie: Trie, context: int, gram: int, symbol: int) -> None:
    """The shortest are noted first, so that another thread never follows one to a gap."""
    symbols, ends, _, _, shorter, _ = trie
    chain = [gram]
    while context != NO_CONTEXT and not shorter[chain[-1]]:
        context = shorter[context]
        end = ends[context + 1]
        suffix = bisect_left(symbols, symbol, ends[context], end)
        if suffix < end and symbols[suffix] == symbol and ends[suffix] < ends[suffix + 1]:
            chain.append(suffix)
    for place in range(len(chain) - 1, 0, -1):
        shorter[chain[place - 1]] = chain[place]


@listless_helper
def follow(trie: Trie, context: int, symbol: int) -> tuple[float, int]:
    """A symbol's probability after a context, and the context that follows.

    A context is the number of the longest n-gram that ends the text and has branches.
    """
    symbols, ends, costs, backoff_costs, shorter, probabilities = trie
    backoff = 1.0
    while True:
        end = ends[context + 1]
        gram = bisect_left(symbols, symbol, ends[context], end)
        if gram < end and symbols[gram] == symbol:
            break
        if context == NO_CONTEXT:
            return backoff * LEAST_PROBABILITY, NO_CONTEXT
        backoff *= probabilities[backoff_costs[context]]
        context = shorter[context]
    if context != NO_CONTEXT and not shorter[gram]:
        _note_suffixes(trie, context, gram, symbol)
    return backoff * probabilities[costs[gram]], gram if ends[gram] < ends[gram + 1] else shorter[gram]


@listless_helper
def _by_language(scorer: Scorer, state: Language, label: int) -> tuple[float, float, Language]:
    """A label's probability, its reward, and the state after it."""
    labels, weights = scorer.labels, scorer.weights
    kind = labels.kinds[label]
    if kind == UNSCORED or not scorer.models:
        return 1.0, 1.0, state
    own_context, general_context, share, known, place = state
    probability, own_context = follow(scorer.own, own_context, labels.own_symbols[label])
    if scorer.models > 1:
        general, general_context = follow(scorer.general, general_context, labels.general_symbols[label])
        own = share * probability
        probability = own + (1 - share) * general
        share = own / probability
        share += weights.forgetting * (weights.own_share - share)
    if place == _NUMBER and kind in (DIGIT, SEPARATOR):
        return 1.0, 1.0, (own_context, general_context, share, known, place)
    # After a space, the models know best what may follow.
    least = LEAST_PROBABILITY if place in (_SPACE, _SPACE_AFTER_A_NUMBER) else labels.least[label]
    reward = labels.rewards[label]
    if place == _SPACE_AFTER_A_NUMBER and kind == DIGIT:
        reward *= weights.parted_digits
    familiar = known * (probability if probability > least else least)
    novelty = weights.novelty
    if kind == SPACE:
        mixed = (familiar + novelty * _NOVEL_END) / (known + novelty)
        known, place = 1 - novelty, _SPACE_AFTER_A_NUMBER if place == _NUMBER else _SPACE
    else:
        mixed = (familiar + novelty * weights.novel_letter) / (known + novelty)
        if 1 / _LARGEST_ODDS < familiar < _LARGEST_ODDS:
            known = familiar / weights.novel_letter
        place = _NUMBER if kind == DIGIT else _WORD
    return mixed, reward, (own_context, general_context, share, known, place)


@kernel_helper
def longer_key(key: Any, point: Any) -> Any:
    """A word's key, from that of all but its last code point. The empty word's is 0."""
    return (key * _KEY_BASE + point) & _KEY_MASK


@listless_helper
def has_key(keys: Array, key: int) -> bool:
    found = bisect_left(keys, key, 0, len(keys))
    return found < len(keys) and keys[found] == key


@listless_helper
def _by_vocabulary(scorer: Scorer, word: Spelt, label: int) -> tuple[float, Spelt]:
    """Vowel marks do not count, and a letter that no listed word has, such as a Latin one, ends a word."""
    key, length = word
    point = scorer.labels.listed_spellings[label]
    if point != END:
        return 1.0, word if point == MARK else (longer_key(key, point), length + 1)
    return _UNLISTED[min(length, len(_UNLISTED)) - 1] if length and not has_key(scorer.listed, key) else 1.0, (0, 0)


@kernel_helper
def _favour(length: int) -> float:
    return min(_FAVOUR_A_LETTER * (length - 1), _MOST_FAVOUR) if length > 0 else 0.0


@listless_helper
def _by_favour(scorer: Scorer, word: Spelt, label: int) -> tuple[float, Spelt]:
    """It is paid letter by letter, so that the search keeps the word, and taken back if another word comes of it."""
    key, length = word
    point = scorer.labels.favoured_spellings[label]
    if point == MARK:
        return 1.0, word
    if point == END:
        return 1.0 if length > 0 and has_key(scorer.favoured, key) else math.exp(-_favour(length)), (0, 0)
    key = longer_key(key, point)
    longer = length + 1 if length != _NONE and has_key(scorer.beginnings, key) else _NONE
    return math.exp(_favour(longer) - _favour(length)), (key, longer)


@listless_helper
def _advance(scorer: Scorer, state: State, label: int) -> tuple[float, float, State]:
    """The factor by which one more label weighs on a reading, its probability, and the state after it."""
    language, listed, favoured = state
    probability, factor, language = _by_language(scorer, language, label)
    factor *= probability**scorer.weights.weight
    if len(scorer.listed):
        own, listed = _by_vocabulary(scorer, listed, label)
        factor *= own
    if len(scorer.favoured):
        own, favoured = _by_favour(scorer, favoured, label)
        factor *= own
    return factor, probability, (language, listed, favoured)


@kernel_helper
def _end_alike(nodes: list[Node], first: int, second: int, horizon: int) -> bool:
    """Whether two prefixes end in the same labels. A horizon of 0 tells all apart."""
    for _ in range(horizon):
        if nodes[first][1] != nodes[second][1]:
            return False
        first, second = nodes[first][0], nodes[second][0]
    return horizon > 0


@kernel_helper
def _rank(beams: list[int], totals: list[float]) -> None:
    """The best first. They are nearly in order, which suits an insertion sort."""
    for end in range(1, len(beams)):
        beam, place = beams[end], end
        while place and totals[beams[place - 1]] < totals[beam]:
            beams[place] = beams[place - 1]
            place -= 1
        beams[place] = beam


@kernel_helper
def _differ(nodes: list[Node], rank: int, contest: Contest, found: list[Difference], spelt: list[int]) -> None:
    """Note where the loser differs from the winner. Its labels go to `spelt`, backwards."""
    winner, loser, odds, _ = contest
    by_language = nodes[loser][4] - nodes[winner][4]
    own, other = winner, loser
    while own != other:
        own, other = (nodes[own][0], other) if nodes[own][2] >= nodes[other][2] else (own, nodes[other][0])
    while own not in (winner, loser) and nodes[winner][1] == nodes[loser][1]:
        winner, loser = nodes[winner][0], nodes[loser][0]
    first = len(spelt)
    while loser != own:
        spelt.append(nodes[loser][1])
        loser = nodes[loser][0]
    found.append((rank, nodes[own][2], nodes[winner][2], odds, by_language, first, len(spelt)))


def search(
    scorer: Scorer, choices: Choices, width: int, threshold: float, horizon: int, count: int
) -> tuple[list[float], list[Step], list[Difference], list[int]]:
    """The shares of the best `count` readings, their steps backwards, their rivals, and the rivals' labels.

    A prefix has a `total` probability, and a part of it whose paths end `in_label` and not in a blank.
    """
    start = (NO_CONTEXT, NO_CONTEXT, scorer.weights.own_share, 1.0, _WORD), (0, 0), (0, 0)
    nodes, states = [(0, 0, 0, 1.0, 0.0)], [_advance(scorer, start, 0)[2]]
    totals, in_label = [1.0], [0.0]
    first_child, sibling, alive_at = [_NONE], [_NONE], [0]
    # Each prefix's last step and last contest, which chain the earlier ones.
    last_step, last_contest = [_NONE], [_NONE]
    steps, contests = [(0, 0)], [(0, 0, 0.0, 0)]
    beams, kept, before = [0], [0], [(0, 0.0, 0.0)]
    first = 0
    frames, blanks, leasts, ends, labels, probabilities = choices
    for turn, frame in enumerate(frames):
        blank, least, end = blanks[turn], leasts[turn], ends[turn]
        is_after_blanks = turn == 0 or frame > frames[turn - 1] + 1
        before.clear()
        for beam in beams:
            going_on = 0.0 if is_after_blanks else in_label[beam]
            before.append((beam, totals[beam], going_on))
            in_label[beam], alive_at[beam] = 0.0, turn
            if going_on:
                for choice in range(first, end):
                    if labels[choice] == nodes[beam][1]:
                        in_label[beam] = going_on * probabilities[choice]
            totals[beam] = totals[beam] * blank + in_label[beam]
        for choice in range(first, end):
            label, probability = labels[choice], probabilities[choice]
            for beam, total, going_on in before:
                gain = probability * total
                if gain <= least:
                    break
                if label == nodes[beam][1]:  # a repeat needs a blank between
                    gain -= probability * going_on
                    if gain <= least:
                        continue
                longer = first_child[beam]
                while longer != _NONE and nodes[longer][1] != label:
                    longer = sibling[longer]
                if longer == _NONE:  # so the scorer weighs each prefix once
                    factor, chance, state = _advance(scorer, states[beam], label)
                    longer = len(nodes)
                    nodes.append((beam, label, nodes[beam][2] + 1, factor, nodes[beam][4] + math.log(chance)))
                    states.append(state)
                    sibling.append(first_child[beam])
                    first_child[beam] = longer
                    first_child.append(_NONE)
                    alive_at.append(_NONE)
                    last_step.append(_NONE)
                    last_contest.append(_NONE)
                    totals.append(0.0)
                    in_label.append(0.0)
                if alive_at[longer] != turn:
                    alive_at[longer], totals[longer], in_label[longer] = turn, 0.0, 0.0
                    last_step[longer], last_contest[longer] = len(steps), last_contest[beam]
                    steps.append((frame, last_step[beam]))
                    beams.append(longer)
                gain *= nodes[longer][3]
                totals[longer] += gain
                in_label[longer] += gain
        first = end

        _rank(beams, totals)
        best = totals[beams[0]]
        kept.clear()
        for place in range(min(len(beams), width)):
            beam = beams[place]
            totals[beam] /= best  # so that they cannot underflow
            in_label[beam] /= best
            if totals[beam] <= threshold:
                break
            for winner in kept:
                if nodes[winner][1] == nodes[beam][1] and _end_alike(nodes, winner, beam, horizon):
                    contests.append((winner, beam, totals[beam] / totals[winner], last_contest[winner]))
                    last_contest[winner] = len(contests) - 1
                    break
            else:
                kept.append(beam)
        beams, kept = kept, beams

    whole = 0.0
    for beam in beams:
        totals[beam] *= _advance(scorer, states[beam], 0)[0]
        whole += totals[beam]
    _rank(beams, totals)
    path, found, spelt = [(0, 0, 0, 0.0, 0.0)][:0], [(0, 0, 0, 0.0, 0.0, 0, 0)][:0], [0][:0]  # Numba needs the types
    for rank, beam in enumerate(beams[:count]):
        node, step, contest = beam, last_step[beam], last_contest[beam]
        while node:
            parent, label, _, factor, log_probability = nodes[node]
            path.append((rank, label, steps[step][0], factor, log_probability - nodes[parent][4]))
            node, step = parent, steps[step][1]
        while contest != _NONE:
            _differ(nodes, rank, contests[contest], found, spelt)
            contest = contests[contest][3]
        for other in beams:
            if other != beam:
                _differ(nodes, rank, (beam, other, totals[other] / totals[beam], _NONE), found, spelt)
    return [totals[beam] / whole for beam in beams[:count]], path, found, spelt
