# seqocr compare --config recipes/compare-tifinagh.yaml -o checkpoints/compare-tifinagh
synth:
  - lines: 5000
    text: data/sets/text/tifinagh/nllb-seed.txt
    fonts: data/sets/fonts/tifinagh
    longest: 32
    extras: 2
val: data/sets/tifinagh-lines/val
test: data/sets/tifinagh-lines/test
image: {height: 32, stretch: 1.0, margin: 0.2}
epochs: 1
augment: 0.5
