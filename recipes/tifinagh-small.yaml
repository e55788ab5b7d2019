# The second stage of tifinagh, after tifinagh-base.yaml.
# seqocr train --config recipes/tifinagh-small.yaml -o checkpoints/tifinagh-small
from: checkpoints/tifinagh-base
seed: 1
max_minutes: 3.5
learning_rate: 0.0025
augment: 0.4
synth:
  - lines: 7000
    text: data/sets/text/tifinagh/nllb-seed.txt
    # A font named twice is used twice as often. The pixel and display fonts are the rarer ones.
    fonts:
      - data/sets/fonts/tifinagh
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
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
