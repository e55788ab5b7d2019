# The third stage of tifinagh, after tifinagh-small.yaml.
# seqocr train --config recipes/tifinagh-longer.yaml -o checkpoints/tifinagh-longer
from: checkpoints/tifinagh-small
seed: 2
max_minutes: 5
learning_rate: 0.002
batch_size: 24
augment: 0.4
synth:
  - lines: 12000
    text: data/sets/text/tifinagh/nllb-seed.txt
    # A font named twice is used twice as often. The pixel and display fonts are the rarer ones.
    fonts:
      - data/sets/fonts/tifinagh
      - data/sets/fonts/tifinagh/NotoSansTifinagh-Regular.ttf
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
