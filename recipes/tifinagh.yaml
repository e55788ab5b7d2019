# After tifinagh-longer.yaml:
# seqocr train --config recipes/tifinagh.yaml -o checkpoints/tifinagh
# seqocr lm data/sets/text/tifinagh/nllb-seed.txt -m checkpoints/tifinagh --val data/sets/tifinagh-lines/val
card:
  summary: Printed Tifinagh, with digits, punctuation and Latin words.
  terms: CC BY-SA 4.0; commercial use is allowed.
from: checkpoints/tifinagh-longer
seed: 3
epochs: 3.5
learning_rate: 0.0015
batch_size: 24
augment: 0.4
synth:
  - lines: 9000
    text: data/sets/text/tifinagh/nllb-seed.txt
    # A font named twice is used twice as often. The pixel and display fonts are the rarer ones.
    fonts:
      - data/sets/fonts/tifinagh
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
      # Debian's older Noto slants a doubled ⵍ or ⵏ.
      - /usr/share/fonts/truetype/noto/NotoSansTifinagh-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoSansTifinagh-Regular.ttf
      - data/sets/fonts/tifinagh/DejaVuSans.ttf
      - data/sets/fonts/tifinagh/FreeSans.ttf
    fallback_fonts:
      - /usr/share/fonts/truetype/liberation/LiberationSerif-Regular.ttf
      - /usr/share/fonts/truetype/liberation/LiberationSans-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoSerif-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoSans-Regular.ttf
    longest: 32
    extras: 1.5
    styles: [tiny, tiny, tiny, tiny, tiny, screen, book, newsprint, photo]
