# mkdir -p checkpoints/base && git show 54c76e1:seqocr/pretrained/arabic.seqocr > checkpoints/base/arabic.seqocr
# python recipes/texts.py
# seqocr train --config recipes/arabic.yaml -o checkpoints/arabic
# seqocr synth data/text/arabic-val.txt --fonts /usr/share/fonts/truetype/scheherazade --style office --style book --longest 45 -n 700 -o checkpoints/arabic-val
# seqocr lm data/text/arabic.txt data/sets/text/arabic -m checkpoints/arabic --public --extras --also-spelt أ=ا --weights recipes/arabic-search.yaml --val checkpoints/arabic-val
card:
  summary: Printed Arabic in its own letters, from metal type to signs and screens.
  terms: CC BY-SA 4.0; commercial use is allowed.
# To start from `urdu-open`, give 5,000 steps at a rate of 0.002.
from: checkpoints/base/arabic.seqocr
steps: 500
seed: 2
learning_rate: 0.0002
text: {language: ar}
never_worse: false
patience: 100
batch_size: 24
augment: 0.6
cache_mb: 0
synth:
  - &news
    share: 0.3
    lines: 1000000
    text: data/sets/text/arabic/ntrex-arabic.txt
    fonts: [recipes/lists/arabic-books.txt, recipes/lists/naskh.txt]
    fallback_fonts: recipes/lists/latin.txt
    longest: 40
    extras: 1.2
    signs: 0.15
    vowelled: 0.06
    kashidas: 0.35
    justified: 0.4
    styles: [office, office, office, office, book, book, screen, newsprint, photo]
    replace: {"ـ": ""}
  - &words {<<: *news, share: 0.32, text: data/text/arabic.txt, fonts: recipes/lists/arabic-books.txt}
  # Older print leaves out the hamza over and under an alef.
  - {<<: *words, share: 0.12, replace: {"أ": "ا", "إ": "ا"}, styles: [office, office, lithograph]}
  - {<<: *words, share: 0.13, longest: 24, fonts: [recipes/lists/arabic-display.txt, recipes/lists/naskh.txt], styles: [screen, screen, photo, display, display, scene]}
  - {<<: *words, share: 0.05, numbers: 1}
  # Only so that the letters of these languages give them away.
  - &neighbour {<<: *news, share: 0.03, text: data/text/persian.txt, fonts: recipes/lists/naskh.txt, longest: 30, extras: 0, signs: 0, vowelled: 0, kashidas: 0}
  - {<<: *neighbour, share: 0.05, text: data/text/sindhi.txt}
  - {<<: *neighbour, share: 0.05, text: data/text/pashto.txt}
