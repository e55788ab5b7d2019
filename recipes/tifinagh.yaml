# seqocr train --config recipes/tifinagh.yaml -o checkpoints/tifinagh
# seqocr synth data/sets/text/tifinagh/flores200.txt --fonts recipes/lists/tifinagh.txt --style tiny --style photo --style display --longest 35 -n 900 -o checkpoints/tifinagh-val
# seqocr lm data/sets/text/tifinagh/nllb-seed.txt data/sets/text/latin -m checkpoints/tifinagh --extras --val data/sets/tifinagh-lines/val --val checkpoints/tifinagh-val
card:
  summary: Printed Tifinagh, and French, English and Berber in Latin letters.
  terms: CC BY-SA 4.0; commercial use is allowed.
patience: 100
batch_size: 24
augment: 0.4
cache_mb: 0
# A tight ⵏⵏ needs three frames, so the line is stretched.
image: {height: 32, stretch: 1.4, margin: 0.25}
network: {channels: [16, 40, 64, 80], blocks: [0, 1, 1, 0], hidden: 80, layers: 2, dropout: 0.03}
stages:
  - steps: 5000
    learning_rate: 0.004
    synth:
      - &tifinagh
        share: 0.6
        lines: 1000000
        text: &tamazight data/sets/text/tifinagh/nllb-seed.txt
        fonts: recipes/lists/tifinagh.txt
        fallback_fonts: &latin recipes/lists/latin.txt
        longest: 28
        extras: 1.2
        styles: &styles [tiny, tiny, tiny, screen, screen, book, newsprint, photo, display, display]
      - &european
        share: 0.31
        lines: 1000000
        text: [data/sets/text/latin/ntrex-french.txt, data/sets/text/latin/ntrex-english.txt]
        fonts: *latin
        longest: 34
        extras: 0.8
        styles: *styles
      # Berber in Latin letters, spelt over from the Tifinagh.
      - &berber
        share: 0.09
        lines: 1000000
        text: *tamazight
        fonts: *latin
        longest: 34
        extras: 0.5
        styles: *styles
        replace: {ⴰ: a, ⴱ: b, ⴳ: g, ⴷ: d, ⴹ: ḍ, ⴻ: e, ⴼ: f, ⴽ: k, ⵀ: h, ⵃ: ḥ, ⵄ: ɛ, ⵅ: x, ⵇ: q, ⵉ: i, ⵊ: j, ⵍ: l, ⵎ: m, ⵏ: "n",
          ⵓ: u, ⵔ: r, ⵕ: ṛ, ⵖ: ɣ, ⵙ: s, ⵚ: ṣ, ⵛ: c, ⵜ: t, ⵟ: ṭ, ⵡ: w, ⵢ: "y", ⵣ: z, ⵥ: ẓ, ⵯ: w}
  # Mostly the smallest letters, as in video, where a hyphen is hard to tell from ⴰ.
  - steps: 800
    seed: 1
    learning_rate: 0.0009
    augment: 0.3
    synth:
      - {<<: *tifinagh, share: 0.74, extras: 1.8, styles: [tiny, tiny, tiny, tiny, tiny, tiny, screen, book, display]}
      - {<<: *european, share: 0.21}
      - {<<: *berber, share: 0.05}
  # Signs and digits with wide side bearings, which pass for spaces.
  - steps: 2600
    seed: 2
    learning_rate: 0.0018
    augment: 0.3
    synth:
      - {<<: *tifinagh, share: 0.72, extras: 1.1, styles: [tiny, tiny, tiny, tiny, screen, screen, screen, book, photo, display]}
      - {<<: *european, share: 0.23}
      - {<<: *berber, share: 0.05}
  # Made-up typefaces; bullets, note marks and currency; justified lines; busy grounds and office scans.
  - steps: 5000
    seed: 3
    learning_rate: 0.0025
    augment: 0.35
    synth:
      - &signed {<<: *tifinagh, share: 0.27, extras: 1, signs: 0.3, justified: 0.15, styles: [tiny, tiny, tiny, screen, screen, screen, book, office, photo, display, scene]}
      - {<<: *signed, share: 0.48, fonts: [], drawn_faces: 3000, extras: 0.4, signs: 0.1, styles: [tiny, screen, screen, screen, screen, book, office, photo, display, scene]}
      - &signed-european {<<: *european, share: 0.2, signs: 0.3, justified: 0.15, styles: [tiny, tiny, screen, screen, book, office, newsprint, photo, display, scene]}
      - {<<: *berber, share: 0.05, signs: 0.2}
  # More made-up typefaces, coarse dots, and numbers alone.
  - steps: 3000
    seed: 4
    learning_rate: 0.0018
    augment: 0.35
    synth:
      - {<<: *signed, share: 0.22, longest: 22, numbers: 0.1, styles: [tiny, tiny, screen, screen, book, office, office, photo, display]}
      - {<<: *signed, share: 0.58, longest: 22, fonts: [], drawn_faces: 6000, extras: 0.3, signs: 0.05, styles: [tiny, screen, screen, screen, screen, screen, book, office, office, display]}
      - {<<: *signed-european, share: 0.16, longest: 28, numbers: 0.1}
      - {<<: *berber, share: 0.04, signs: 0.2}
  # The smallest letters again, where a hyphen is hard to tell from ⴰ.
  - steps: 1800
    seed: 5
    learning_rate: 0.0008
    augment: 0.25
    synth:
      - {<<: *signed, share: 0.5, longest: 24, extras: 1.8, signs: 0.1, styles: [tiny, tiny, tiny, tiny, tiny, screen, office, scene]}
      - {<<: *signed, share: 0.32, longest: 22, fonts: [], drawn_faces: 3000, extras: 0.6, signs: 0.05, styles: [tiny, screen, screen, screen, book, office, display]}
      - {<<: *signed-european, share: 0.15, longest: 28, numbers: 0.1, styles: [tiny, tiny, screen, office, display, display]}
      - {<<: *berber, share: 0.03, signs: 0.2}
