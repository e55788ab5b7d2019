# seqocr train --config recipes/tifinagh-hand.yaml -o checkpoints/tifinagh-hand
card:
  summary: Handwritten Tifinagh letters in a row; trained on composed lines, not on lines written as such.
  terms: Research and academic use only, as AMHCD is.
patience: 30
image: {height: 32, stretch: 1.0, margin: 0.2}
network: {channels: [16, 48, 64, 64], hidden: 64, layers: 1}
stages:
  - steps: 2324
    val: data/sets/tifinagh-lines/val  # only picks the best step; no weight is trained on it
    augment: 0.6
    synth:
      - lines: 10000
        text: &tamazight data/sets/text/tifinagh/nllb-seed.txt
        fonts: recipes/lists/tifinagh.txt
        fallback_fonts: recipes/lists/latin.txt
        longest: 32
        extras: 2
  - steps: 886
    learning_rate: 0.003
    augment: 0.7
    synth:
      - lines: 5000
        text: *tamazight
        glyphs: data/sets/tifinagh-chars/train-writers.csv
        longest: 28
        extras: 3
        styles: [clean, screen, book, photo]
