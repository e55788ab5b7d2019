# seqocr chars train --config recipes/tifinagh-chars.yaml -o checkpoints/tifinagh-chars
card:
  summary: One Tifinagh letter of the 33 of IRCAM, handwritten or printed.
  terms: Research and academic use only, as AMHCD is.
data: data/sets/tifinagh-chars/train-writers.csv
epochs: 5
synth:
  - text: recipes/tifinagh-letters.txt
    lines: 300
    styles: [clean, screen, screen, book, newsprint, photo]
    fonts:
      - data/sets/fonts/tifinagh
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
  # AMHCD stretches its letters to a square. These are the same letters in their natural shapes.
  - text: recipes/tifinagh-letters.txt
    lines: 220
    styles: [clean, screen, book, photo]
    glyphs: data/sets/tifinagh-chars/train-writers.csv
