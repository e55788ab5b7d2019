# mkdir -p checkpoints/base && git show 54c76e1:seqocr/pretrained/tifinagh.seqocr > checkpoints/base/tifinagh.seqocr
# seqocr train --config recipes/tifinagh.yaml -o checkpoints/tifinagh
# seqocr synth data/sets/text/tifinagh/flores200.txt --fonts recipes/lists/tifinagh.txt --style tiny --style photo --style display --longest 35 -n 900 -o checkpoints/tifinagh-val
# seqocr lm data/sets/text/tifinagh/nllb-seed.txt data/sets/text/latin -m checkpoints/tifinagh --public --extras --weights recipes/tifinagh-search.yaml --val data/sets/tifinagh-lines/val --val checkpoints/tifinagh-val
card:
  summary: Printed Tifinagh, and French, English and Berber in Latin letters.
  terms: CC BY-SA 4.0; commercial use is allowed.
patience: 100
batch_size: 24
augment: 0.25
cache_mb: 0
# A tight ⵏⵏ needs three frames, so the line is stretched.
image: {height: 32, stretch: 1.4, margin: 0.25}
network: {channels: [16, 40, 64, 80], blocks: [0, 1, 1, 0], hidden: 80, layers: 2, dropout: 0.03}
# To start from nothing, drop `from`, and give 18,000 steps at a rate of 0.004.
from: checkpoints/base/tifinagh.seqocr
never_worse: false
steps: 1000
seed: 6
learning_rate: 0.0004
synth:
  # Mostly the smallest letters, as in video, where a hyphen is hard to tell from ⴰ.
  - &tifinagh
    share: 0.45
    lines: 1000000
    text: &tamazight data/sets/text/tifinagh/nllb-seed.txt
    fonts: recipes/lists/tifinagh.txt
    fallback_fonts: &latin recipes/lists/latin.txt
    longest: 24
    extras: 1.6
    signs: 0.15
    justified: 0.15
    numbers: 0.04
    styles: [tiny, tiny, tiny, tiny, screen, screen, book, office, scene]
  - {<<: *tifinagh, share: 0.37, longest: 22, fonts: [], drawn_faces: 3000, extras: 0.5, signs: 0.05, numbers: 0, styles: [tiny, screen, screen, screen, screen, book, office, display]}
  - &european
    <<: *tifinagh
    share: 0.15
    text: [data/sets/text/latin/ntrex-french.txt, data/sets/text/latin/ntrex-english.txt]
    fonts: *latin
    longest: 28
    extras: 0.8
    signs: 0.3
    numbers: 0.1
    styles: [tiny, tiny, screen, book, office, photo, display, display]
  # Berber in Latin letters, spelt over from the Tifinagh.
  - <<: *european
    share: 0.03
    text: *tamazight
    numbers: 0
    replace: {ⴰ: a, ⴱ: b, ⴳ: g, ⴷ: d, ⴹ: ḍ, ⴻ: e, ⴼ: f, ⴽ: k, ⵀ: h, ⵃ: ḥ, ⵄ: ɛ, ⵅ: x, ⵇ: q, ⵉ: i, ⵊ: j, ⵍ: l, ⵎ: m, ⵏ: "n",
      ⵓ: u, ⵔ: r, ⵕ: ṛ, ⵖ: ɣ, ⵙ: s, ⵚ: ṣ, ⵛ: c, ⵜ: t, ⵟ: ṭ, ⵡ: w, ⵢ: "y", ⵣ: z, ⵥ: ẓ, ⵯ: w}
