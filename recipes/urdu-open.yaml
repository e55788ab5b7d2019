# seqocr train --config recipes/urdu-open.yaml -o checkpoints/urdu-open
# seqocr synth data/sets/text/urdu/ntrex.txt --fonts data/sets/fonts/urdu/Gulzar-Regular.ttf --style newsprint --style book --longest 50 -n 800 -o checkpoints/urdu-val
# seqocr lm data/sets/urdu-hand/train data/sets/text/urdu/{af,co,cs,gh}*.txt -m checkpoints/urdu-open --extras --also-spelt ں=ن --also-spelt ھ=ہ --mix-with urdu-text --weights recipes/urdu-search.yaml --val data/sets/urdu-lines/val --val data/sets/urdu-hand/val --val checkpoints/urdu-val
card:
  summary: Printed and handwritten Urdu, trained on open material only.
  terms: CC BY-SA 4.0; commercial use is allowed.
val: [data/sets/urdu-lines/val, data/sets/urdu-hand/val]  # only picks the best step; no weight is trained on it
patience: 30
cache_mb: 3000
network: {blocks: [0, 1, 1, 1]}
text:
  replace: {"ي": "ی", "ك": "ک", "ه": "ہ"}
stages:
  # Rendered lines alone. The held-out text is ntrex.txt.
  - steps: 5691
    batch_size: 24
    learning_rate: 0.003
    augment: 0.7
    synth:
      - &nastaliq
        share: 0.78
        lines: 36000
        text: &prose
          - data/sets/text/urdu/common-voice.txt
          - data/sets/text/urdu/csalt-wordseg.txt
          - data/sets/text/urdu/ghazals-classical.txt
          - data/sets/text/urdu/tico19.txt
          - data/sets/text/urdu/wikipedia-joshua.txt
          - data/sets/text/urdu/african-storybook.txt
        fonts: recipes/lists/nastaliq.txt
        fallback_fonts: recipes/lists/latin.txt
        styles: [lithograph, lithograph, lithograph, book, screen, newsprint, photo]
        replace: &spelling {"ي": "ی", "ك": "ک", "ه": "ہ", "ى": "ی", "ـ": "", "_": " ", "\u200c": " "}
      - &words {<<: *nastaliq, share: 0.08, lines: 5000, text: data/sets/text/urdu/wordlist-urduhack.txt, longest: 50, extras: 2.5}
      - &naskh {<<: *nastaliq, share: 0.14, lines: 7000, fonts: recipes/lists/naskh.txt, longest: 48, styles: &varied [book, screen, screen, newsprint, photo, display]}
  # Real handwriting.
  - steps: 1414
    data: data/sets/urdu-hand/train
    seed: 1
    batch_size: 24
    learning_rate: 0.0025
    augment: 0.8
    synth: [{<<: *nastaliq, share: 0.42, lines: 200000}, {<<: *words, share: 0.04}, {<<: *naskh, share: 0.04}]
  # Display lettering, dates and Arabic as well.
  - steps: 400
    data: data/sets/urdu-hand/train
    seed: 2
    batch_size: 24
    learning_rate: 0.0012
    augment: 0.6
    synth:
      - {<<: *nastaliq, share: 0.38, lines: 200000, longest: 48, extras: 1.3, kashidas: 0.04, styles: [lithograph, lithograph, lithograph, book, screen, newsprint, photo, display]}
      - {<<: *words, share: 0.06, lines: 50000, longest: 30, extras: 3, styles: [book, screen, screen, newsprint, display]}
      # Old lithographs write ن for ں, and ہ for ھ. A reader must copy that.
      - &old {<<: *nastaliq, share: 0.03, lines: 20000, longest: 55, styles: [lithograph], replace: {<<: *spelling, "ں": "ن", "ھ": "ہ"}}
      - {<<: *naskh, share: 0.05, lines: 40000, longest: 40, kashidas: 0.2}
      - &arabic
        <<: *naskh
        share: 0.03
        lines: 20000
        text: data/sets/text/arabic/ntrex-arabic.txt
        fonts: [recipes/lists/naskh.txt, recipes/lists/naskh.txt, recipes/lists/arabic-display.txt]
        longest: 36
        extras: 0.3
        vowelled: 0.5
        kashidas: 0.2
        replace: {"ـ": ""}
  # More of all of it, with figures and addresses.
  - steps: 2000
    data: data/sets/urdu-hand/train
    seed: 3
    batch_size: 32
    learning_rate: 0.002
    augment: 0.7
    cache_mb: 8000
    network: {dropout: 0.05}
    synth:
      - {<<: *nastaliq, share: 0.26, lines: 18000, longest: 55, extras: 0.6, styles: [lithograph]}
      - {<<: *nastaliq, share: 0.15, lines: 200000, longest: 44, kashidas: 0.04, styles: [book, screen, newsprint, newsprint, newsprint, photo, display, display]}
      - {<<: *words, share: 0.04, lines: 50000, longest: 30, extras: 1}
      - {<<: *nastaliq, share: 0.06, lines: 50000, longest: 10, extras: 5, styles: [book, screen, screen, screen, newsprint, newsprint, display]}
      - {<<: *old, share: 0.02}
      - {<<: *naskh, share: 0.04, lines: 40000, longest: 36, extras: 2, kashidas: 0.2}
      - {<<: *arabic, share: 0.02}
  # Honorifics, bullets and note marks; justified lines; metal type and office scans.
  - &signs
    steps: 2000
    data: data/sets/urdu-hand/train
    seed: 4
    batch_size: 32
    learning_rate: 0.0018
    augment: 0.7
    cache_mb: 1500
    network: {dropout: 0.05}
    synth:
      - &journals
        <<: *nastaliq
        share: 0.24
        lines: 200000
        text: [data/sets/text/urdu/makhzan.txt.xz]
        longest: 46
        extras: 0.7
        signs: 0.35
        justified: 0.2
        kashidas: 0.04
        styles: [book, screen, newsprint, newsprint, newsprint, office, office, photo, display]
      - {<<: *journals, share: 0.2, longest: 55, extras: 0.4, signs: 0.1, styles: [lithograph]}
      - {<<: *words, share: 0.02, lines: 50000, longest: 30, extras: 1, signs: 0.5}
      - {<<: *words, share: 0.06, lines: 50000, numbers: 1, styles: [lithograph, book, screen, screen, newsprint, office]}
      - {<<: *nastaliq, share: 0.06, lines: 50000, longest: 10, extras: 4, signs: 0.5, justified: 0.3, styles: [book, screen, screen, screen, newsprint, office, display]}
      - {<<: *old, share: 0.03, signs: 0.15, justified: 0.25}
      - {<<: *naskh, share: 0.05, lines: 40000, longest: 36, extras: 1.5, signs: 0.4, justified: 0.35, kashidas: 0.15, styles: [book, screen, newsprint, office, office, office, display]}
      - {<<: *arabic, share: 0.01}
  - {<<: *signs, steps: 4000, seed: 5, learning_rate: 0.0016}
  # More handwriting and numbers, with less wear.
  - <<: *signs
    steps: 3000
    seed: 6
    learning_rate: 0.0011
    augment: 0.55
    synth:
      - {<<: *journals, share: 0.14}
      - {<<: *journals, share: 0.13, longest: 55, extras: 0.4, signs: 0.1, styles: [lithograph]}
      - {<<: *journals, share: 0.08, longest: 14, extras: 2.5, signs: 0.8, styles: [book, screen, screen, screen, newsprint, office]}
      - {<<: *words, share: 0.16, lines: 50000, numbers: 1, styles: [clean, lithograph, book, screen, screen, newsprint, office]}
      - {<<: *old, share: 0.02, signs: 0.15, justified: 0.25}
      - {<<: *naskh, share: 0.04, lines: 40000, longest: 36, extras: 1.5, signs: 0.4, justified: 0.35, kashidas: 0.15, styles: [book, screen, newsprint, office, office, office, display]}
      - {<<: *arabic, share: 0.01}
