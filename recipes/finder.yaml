# mkdir -p checkpoints/base && git show 54c76e1:seqocr/pretrained/finder.seqocr > checkpoints/base/finder.seqocr
# seqocr finder train --config recipes/finder.yaml -o checkpoints/finder
card:
  summary: Finds the lines of Urdu, Arabic, Tifinagh and Latin text in pages and pictures, and marks pictures and rules.
  terms: CC BY-SA 4.0; commercial use is allowed.
patience: 100
batch_size: 12
# To start from nothing, drop `from`, and give 12,000 steps at a rate of 0.004.
from: checkpoints/base/finder.seqocr
never_worse: false
steps: 250
seed: 3
learning_rate: 0.00015
synth:
  count: 1000000
  pictures: recipes/lists/pictures.txt
  kinds: [book, book, book, book, newspaper, newspaper, newspaper, newspaper, verse, table, table, contents, form, numbers, numbers,
    glossary, glossary, glossary, glossary, glossary, glossary, cover, cover, cover, sign, sign, sign, scene, scene, screen]
  writing:
    - share: 0.44
      text: &urdu
        - data/sets/text/urdu/common-voice.txt
        - data/sets/text/urdu/csalt-wordseg.txt
        - data/sets/text/urdu/ghazals-classical.txt
      fonts: [recipes/lists/nastaliq.txt, recipes/lists/nastaliq.txt]
      fallback_fonts: &latin recipes/lists/latin.txt
      looseness: 1
    - {share: 0.06, handwritten: data/sets/urdu-hand/train}
    - {share: 0.06, text: *urdu, fonts: recipes/lists/naskh.txt, fallback_fonts: *latin, kashidas: 0.25}
    - share: 0.07
      text: data/sets/text/arabic/ntrex-arabic.txt
      fonts: [recipes/lists/naskh.txt, recipes/lists/arabic-display.txt]
      fallback_fonts: *latin
      looseness: 0
      vowelled: 0.15
      kashidas: 0.25
    - share: 0.24
      text: data/sets/text/tifinagh/nllb-seed.txt
      fonts: recipes/lists/tifinagh.txt
      drawn_faces: 24
      fallback_fonts: *latin
      looseness: 1
    - {share: 0.13, text: data/sets/text/latin/ntrex-french.txt, fonts: *latin, looseness: 0}
