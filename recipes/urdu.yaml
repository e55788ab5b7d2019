# mkdir -p checkpoints/base && git show 54c76e1:seqocr/pretrained/urdu.seqocr > checkpoints/base/urdu.seqocr
# python recipes/texts.py
# seqocr train --config recipes/urdu.yaml -o checkpoints/urdu
# seqocr synth data/sets/text/urdu/ntrex.txt --fonts data/sets/fonts/urdu/Gulzar-Regular.ttf --style newsprint --style book --longest 50 -n 800 -o checkpoints/urdu-val
# seqocr lm data/sets/urdu-{lines,hand}/train data/sets/text/urdu/{af,co,cs,gh}*.txt data/text/{loanwords,names}.txt -m checkpoints/urdu --public --extras --also-spelt ں=ن --also-spelt ھ=ہ --mix-with urdu-text --weights recipes/urdu-search.yaml --val data/sets/urdu-lines/val --val data/sets/urdu-hand/val --val checkpoints/urdu-val
card:
  summary: Printed and handwritten Urdu, from lithographs to signs and screens, in Nastaliq and Naskh.
  terms: CC BY-NC-SA 4.0, as UTRSet-Real is; non-commercial research use only.
from: checkpoints/base/urdu.seqocr
data: [data/sets/urdu-lines/train, data/sets/urdu-hand/train]
val: [data/sets/urdu-lines/val, data/sets/urdu-hand/val]
text: {omitted: "\u0610\u0611\u0612\u0613\u0614ﷺ؛؎٭•●■▪★☆◆○", omitted_in: data/sets/urdu-lines/train}
batch_size: 32
joined: 0.5
patience: 30
cache_mb: 8000
# A source has about half as many `lines` as the first stage draws, since a line costs as much to render as to learn from.
# The text ntrex.txt and the font Gulzar are held out.
synth:
  - &prose
    share: 0.23
    lines: 59000
    text: data/sets/text/urdu/makhzan.txt.xz
    quoted: [data/text/loanwords.txt, data/text/loanwords.txt, data/text/names.txt, data/sets/text/latin/ntrex-english.txt]
    fonts: recipes/lists/nastaliq.txt
    fallback_fonts: recipes/lists/latin.txt
    longest: 42
    extras: 0.6
    signs: 0.3
    justified: 0.25
    kashidas: 0.03
    varied: 0.75
    stacked: 0.3
    styles: [book, screen, newsprint, newsprint, newsprint, headline, headline, office, photo, display]
    replace: &spelling {"ي": "ی", "ك": "ک", "ه": "ہ", "ى": "ی", "ـ": "", "_": " ", "\u200c": " "}
  # Rare ligatures, which no language model can guess.
  - &rare
    <<: *prose
    share: 0.1
    lines: 26000
    text: [data/sets/text/urdu/wordlist-urduhack.txt, data/text/loanwords.txt, data/text/names.txt]
    quoted: []
    longest: 30
    extras: 0.2
    signs: 0.05
    styles: [book, screen, newsprint, newsprint, headline, headline, lithograph]
  # Short lines of figures, addresses and signs; then numbers alone.
  - &short
    <<: *prose
    share: 0.06
    lines: 16000
    text: &sentences [data/sets/text/urdu/common-voice.txt, data/sets/text/urdu/csalt-wordseg.txt, data/sets/text/urdu/ghazals-classical.txt]
    quoted: []
    longest: 12
    extras: 3.5
    signs: 0.7
    justified: 0.35
    varied: 0.3
    stacked: 0
    styles: [clean, book, screen, screen, screen, newsprint, office, display]
  - &numbers {<<: *short, share: 0.07, numbers: 1, justified: 0.2, fonts: [recipes/lists/nastaliq.txt, recipes/lists/nastaliq.txt, recipes/lists/naskh.txt], styles: [clean, lithograph, book, screen, screen, newsprint, office]}
  - {<<: *short, share: 0.02, longest: 6, extras: 0.3, signs: 0}
  # Old lithographs write ن for ں, and ہ for ھ, and quote Persian and Arabic. A reader must copy that.
  - &old
    <<: *prose
    share: 0.025
    lines: 8000
    text: *sentences
    quoted: [data/text/persian.txt, data/text/persian.txt, data/sets/text/arabic/ntrex-arabic.txt]
    signs: 0.1
    styles: [lithograph]
    replace: {<<: *spelling, "ں": "ن", "ھ": "ہ"}
  - &naskh {<<: *prose, share: 0.035, lines: 12000, text: *sentences, fonts: recipes/lists/naskh.txt, longest: 30, extras: 1.5, signs: 0.4, justified: 0.35, kashidas: 0.15, varied: 0.2, stacked: 0, styles: [book, screen, newsprint, office, office, display]}
  - &arabic {<<: *naskh, share: 0.01, lines: 4000, text: data/sets/text/arabic/ntrex-arabic.txt, quoted: [], fonts: [recipes/lists/naskh.txt, recipes/lists/naskh.txt, recipes/lists/arabic-display.txt], extras: 0.3, signs: 0, vowelled: 0.5, replace: {"ـ": ""}}
stages:
  - {steps: 16000, seed: 10, learning_rate: 0.002, augment: 0.7}
  # Less wear, and more of the smallest signs, which wear teaches a network to overlook: honorifics, and commas in amounts.
  - steps: 1500
    seed: 11
    learning_rate: 0.0005
    augment: 0.5
    joined: 0.2
    synth:
      - {<<: *prose, share: 0.17}
      - {<<: *rare, share: 0.07}
      - {<<: *short, share: 0.14, longest: 18, extras: 0.2, signs: 1, varied: 0, styles: [book, screen, screen, screen, office]}
      - {<<: *short, share: 0.13, longest: 8, extras: 5, signs: 0.3, varied: 0, styles: [book, screen, screen, screen, newsprint]}
      - {<<: *numbers, share: 0.06}
      - {<<: *old, share: 0.02}
      - {<<: *naskh, share: 0.03}
      - *arabic
