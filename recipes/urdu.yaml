# seqocr train --config recipes/urdu.yaml -o checkpoints/urdu
# seqocr synth data/sets/text/urdu/ntrex.txt --fonts data/sets/fonts/urdu/Gulzar-Regular.ttf --style newsprint --style book --longest 50 -n 800 -o checkpoints/urdu-val
# seqocr lm data/sets/urdu-{lines,hand}/train data/sets/text/urdu/{af,co,cs,gh}*.txt -m checkpoints/urdu --extras --also-spelt ں=ن --also-spelt ھ=ہ --mix-with urdu-text --weights recipes/urdu-search.yaml --val data/sets/urdu-lines/val --val data/sets/urdu-hand/val --val checkpoints/urdu-val
card:
  summary: Printed and handwritten Urdu, from lithographs to signs and screens, in Nastaliq and Naskh.
  terms: CC BY-NC-SA 4.0, as UTRSet-Real is; non-commercial research use only.
val: data/sets/urdu-lines/val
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
  # Real print.
  - steps: 7839
    data: data/sets/urdu-lines/train
    seed: 1
    batch_size: 24
    learning_rate: 0.0025
    augment: 0.85
    synth:
      - {<<: *nastaliq, share: 0.19, lines: 20000, styles: &typeset [lithograph, book, screen, screen, newsprint, newsprint, photo]}
      - {<<: *words, share: 0.04, lines: 4000}
      - {<<: *naskh, share: 0.07}
  - steps: 5734
    data: data/sets/urdu-lines/train
    seed: 2
    batch_size: 32
    learning_rate: 0.0018
    augment: 0.8
    synth:
      - {<<: *nastaliq, share: 0.15, lines: 10000, styles: *typeset}
      - {<<: *words, share: 0.04, lines: 3000}
      - {<<: *naskh, share: 0.05, lines: 3500}
  # Handwriting, display lettering, dates and Arabic as well.
  - steps: 2700
    data: [data/sets/urdu-lines/train, data/sets/urdu-hand/train]
    val: [data/sets/urdu-lines/val, data/sets/urdu-hand/val]
    seed: 3
    batch_size: 32
    learning_rate: 0.0014
    augment: 0.7
    cache_mb: 8000
    synth:
      - {<<: *nastaliq, share: 0.22, lines: 200000, longest: 48, extras: 1.3, kashidas: 0.04, styles: [book, screen, newsprint, newsprint, photo, display, display, display]}
      - {<<: *words, share: 0.06, lines: 50000, longest: 30, extras: 3, styles: [book, screen, screen, newsprint, display]}
      # Old lithographs write ن for ں, and ہ for ھ. A reader must copy that.
      - &old {<<: *nastaliq, share: 0.02, lines: 20000, longest: 55, styles: [lithograph], replace: {<<: *spelling, "ں": "ن", "ھ": "ہ"}}
      - {<<: *naskh, share: 0.04, lines: 40000, longest: 40, kashidas: 0.2}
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
  # A third layer, and more of figures, addresses and old spelling.
  - steps: 6000
    data: [data/sets/urdu-lines/train, data/sets/urdu-hand/train]
    val: [data/sets/urdu-lines/val, data/sets/urdu-hand/val]
    seed: 4
    batch_size: 32
    learning_rate: 0.0018
    augment: 0.65
    cache_mb: 8000
    network: {layers: 3, dropout: 0.05}
    synth:
      - {<<: *nastaliq, share: 0.17, lines: 200000, longest: 48, kashidas: 0.04, styles: [book, screen, newsprint, newsprint, newsprint, photo, display, display]}
      - {<<: *words, share: 0.04, lines: 50000, longest: 30, extras: 1, styles: *typeset}
      - {<<: *nastaliq, share: 0.07, lines: 50000, longest: 10, extras: 5, styles: [book, screen, screen, screen, newsprint, newsprint, display]}
      - {<<: *old, share: 0.03}
      - {<<: *naskh, share: 0.03, lines: 40000, longest: 36, extras: 2, kashidas: 0.2}
      - {<<: *arabic, share: 0.02}
  # Honorifics, bullets and note marks; justified lines; metal type and office scans.
  - &signs
    steps: 6000
    data: [data/sets/urdu-lines/train, data/sets/urdu-hand/train]
    val: [data/sets/urdu-lines/val, data/sets/urdu-hand/val]
    seed: 5
    batch_size: 32
    learning_rate: 0.0016
    augment: 0.65
    cache_mb: 3000
    network: {layers: 3, dropout: 0.05}
    text: {omitted: &omitted "\u0610\u0611\u0612\u0613\u0614ﷺ؛؎٭•●■▪★☆◆○"}
    synth:
      - &journals
        <<: *nastaliq
        share: 0.2
        lines: 200000
        text: [data/sets/text/urdu/makhzan.txt.xz]
        longest: 48
        extras: 0.7
        signs: 0.4
        justified: 0.2
        kashidas: 0.04
        styles: [book, screen, screen, newsprint, newsprint, newsprint, office, office, photo, display]
      - {<<: *words, share: 0.02, lines: 50000, longest: 30, extras: 1, signs: 0.5, styles: *typeset}
      - {<<: *words, share: 0.07, lines: 50000, numbers: 1, fonts: [recipes/lists/nastaliq.txt, recipes/lists/nastaliq.txt, recipes/lists/naskh.txt], styles: [lithograph, book, screen, screen, newsprint, office]}
      - {<<: *nastaliq, share: 0.08, lines: 50000, longest: 10, extras: 4, signs: 0.5, justified: 0.3, styles: [book, screen, screen, screen, newsprint, office, display]}
      - {<<: *old, share: 0.03, signs: 0.15, justified: 0.25}
      - {<<: *naskh, share: 0.06, lines: 40000, longest: 36, extras: 1.5, signs: 0.4, justified: 0.35, kashidas: 0.15, styles: [book, screen, newsprint, office, office, office, display]}
      - {<<: *arabic, share: 0.01}
  - {<<: *signs, steps: 4242, seed: 6, augment: 0.7}
  # Raised note numbers, condensed headlines, lone words and letter-spaced figures, with less wear.
  - <<: *signs
    steps: 2800
    seed: 7
    learning_rate: 0.001
    augment: 0.5
    synth:
      - {<<: *journals, share: 0.17, justified: 0.3, styles: [book, screen, newsprint, newsprint, newsprint, office, lithograph, display]}
      - &short {<<: *journals, share: 0.14, longest: 16, extras: 1.5, signs: 1, styles: [book, book, screen, screen, screen, newsprint, office]}
      - {<<: *short, share: 0.06, longest: 6, extras: 0.3, signs: 0}
      - {<<: *words, share: 0.05, lines: 50000, numbers: 1, styles: [lithograph, lithograph, book, screen, screen, newsprint, office]}
      - {<<: *nastaliq, share: 0.05, lines: 50000, longest: 10, extras: 4, justified: 0.4, styles: [book, screen, screen, newsprint, office, display]}
      - {<<: *old, share: 0.02}
      - {<<: *naskh, share: 0.04, lines: 40000, longest: 30, extras: 1.5, signs: 0.4, justified: 0.35, kashidas: 0.15, styles: [book, screen, newsprint, office, office, display]}
      - {<<: *arabic, share: 0.01}
  # Numbers alone, sharp as well as blurred.
  - <<: *signs
    steps: 1400
    seed: 8
    learning_rate: 0.0006
    augment: 0.55
    synth:
      - {<<: *journals, share: 0.15, justified: 0.3, styles: [book, screen, newsprint, newsprint, newsprint, office, lithograph, display]}
      - {<<: *short, share: 0.1}
      - {<<: *short, share: 0.05, longest: 6, extras: 0.3, signs: 0, styles: [clean, book, screen, screen, newsprint, office]}
      - {<<: *words, share: 0.22, lines: 50000, numbers: 1, fonts: [recipes/lists/nastaliq.txt, recipes/lists/nastaliq.txt, recipes/lists/naskh.txt], styles: [clean, lithograph, book, screen, screen, newsprint, office]}
      - {<<: *nastaliq, share: 0.04, lines: 50000, longest: 10, extras: 4, justified: 0.4, styles: [book, screen, screen, newsprint, office, display]}
      - {<<: *old, share: 0.02}
      - {<<: *naskh, share: 0.03, lines: 40000, longest: 30, extras: 1.5, signs: 0.4, justified: 0.35, kashidas: 0.15, styles: [book, screen, newsprint, office, office, display]}
      - {<<: *arabic, share: 0.01}
  # Omitted signs are pardoned in print alone, or the network takes a writer's stray strokes for honorifics.
  - <<: *signs
    steps: 2400
    seed: 9
    learning_rate: 0.0005
    augment: 0.55
    text: {omitted: *omitted, omitted_in: data/sets/urdu-lines/train}
    synth:
      - {<<: *journals, share: 0.15, justified: 0.3, styles: [book, screen, newsprint, newsprint, newsprint, office, lithograph, display]}
      - {<<: *short, share: 0.1}
      - {<<: *short, share: 0.05, longest: 6, extras: 0.3, signs: 0}
      - {<<: *words, share: 0.12, lines: 50000, numbers: 1, fonts: [recipes/lists/nastaliq.txt, recipes/lists/nastaliq.txt, recipes/lists/naskh.txt], styles: [clean, lithograph, book, screen, screen, newsprint, office]}
      - {<<: *nastaliq, share: 0.04, lines: 50000, longest: 10, extras: 4, justified: 0.4, styles: [book, screen, screen, newsprint, office, display]}
      - {<<: *old, share: 0.02}
      - {<<: *naskh, share: 0.03, lines: 40000, longest: 30, extras: 1.5, signs: 0.4, justified: 0.35, kashidas: 0.15, styles: [book, screen, newsprint, office, office, display]}
      - {<<: *arabic, share: 0.01}
