# After tifinagh-base.yaml:
# seqocr train --config recipes/tifinagh-hand.yaml -o checkpoints/tifinagh-hand
card:
  summary: Handwritten Tifinagh letters in a row; trained on composed lines, not on lines written as such.
  terms: Research and academic use only, as AMHCD is.
from: checkpoints/tifinagh-base
max_minutes: 2.5
learning_rate: 0.003
augment: 0.7
synth:
  - lines: 5000
    text: data/sets/text/tifinagh/nllb-seed.txt
    glyphs: data/sets/tifinagh-chars/train-writers.csv
    longest: 28
    extras: 3
    styles: [clean, screen, book, photo]
