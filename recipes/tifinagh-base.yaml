# The first stage of tifinagh and tifinagh-hand.
# seqocr train --config recipes/tifinagh-base.yaml -o checkpoints/tifinagh-base
val: data/sets/tifinagh-lines/val  # only picks the best step; no weight is trained on it
max_minutes: 4.5
patience: 30
augment: 0.6
image: {height: 32, stretch: 1.0, margin: 0.2}
network: {channels: [16, 48, 64, 64], hidden: 64, layers: 1}
synth:
  - lines: 10000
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
    extras: 2
