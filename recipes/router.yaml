# python recipes/texts.py
# seqocr router train --config recipes/router.yaml -o checkpoints/router
card:
  summary: Tells, along a line, Urdu from Arabic, Tifinagh, Latin letters and what is not text; and its ink and way up.
  terms: CC BY-SA 4.0; commercial use is allowed.
languages: [ur, ar, zgh, und-Latn]
patience: 100
batch_size: 48
steps: 10000
workers: 0
learning_rate: 0.004
weight_decay: 0.02
not_text: 0.12
pages:
  count: 1000000
  pictures: recipes/lists/pictures.txt
  kinds: [book, book, book, newspaper, newspaper, table, table, contents, contents, contents, contents, form, numbers, numbers, numbers,
    glossary, glossary, glossary, glossary, glossary, glossary, cover, cover, cover, sign, sign, sign, scene, scene, screen]
  writing:
    - share: 0.25
      text: &urdu
        - data/sets/text/urdu/common-voice.txt
        - data/sets/text/urdu/csalt-wordseg.txt
        - data/sets/text/urdu/ghazals-classical.txt
      fonts: recipes/lists/nastaliq.txt
      fallback_fonts: &latin recipes/lists/latin.txt
      looseness: 1
    - {share: 0.03, handwritten: data/sets/urdu-hand/train}
    - {share: 0.08, text: *urdu, fonts: recipes/lists/naskh.txt, fallback_fonts: *latin, kashidas: 0.25}
    - share: 0.17
      text: &arabic data/sets/text/arabic/ntrex-arabic.txt
      fonts: &naskh [recipes/lists/naskh.txt, recipes/lists/arabic-books.txt, recipes/lists/arabic-display.txt]
      fallback_fonts: *latin
      looseness: 0
      vowelled: 0.15
      kashidas: 0.25
    - share: 0.27
      text: &tamazight data/sets/text/tifinagh/nllb-seed.txt
      fonts: recipes/lists/tifinagh.txt
      drawn_faces: 40
      fallback_fonts: *latin
      looseness: 1
    - {share: 0.2, text: &european [data/sets/text/latin/ntrex-french.txt, data/sets/text/latin/ntrex-english.txt], fonts: *latin, looseness: 0}
lines:
  - &lines
    share: 0.09
    lines: 1000000
    text: *urdu
    fonts: recipes/lists/nastaliq.txt
    fallback_fonts: *latin
    longest: 24
    extras: 0.3
    numbers: 0.25
    varied: 0.3
    styles: [lithograph, lithograph, book, newsprint, headline, office, photo, display, display, scene]
    replace: {"ي": "ی", "ك": "ک", "ه": "ہ", "ى": "ی", "ـ": ""}
  # Only their letters tell Urdu in Naskh from Arabic, so both get the same faces and wear.
  - &naskh_lines {<<: *lines, share: 0.09, fonts: recipes/lists/naskh.txt, longest: 36, numbers: 0.04, kashidas: 0.2, styles: [lithograph, book, newsprint, office, office, photo, display]}
  - &arabic_lines {<<: *naskh_lines, share: 0.11, text: [*arabic, data/text/arabic.txt], fonts: *naskh, vowelled: 0.15, replace: {"ـ": ""}}
  # These go to the Arabic model, which has the letters that give them away.
  - {<<: *arabic_lines, share: 0.015, text: [data/text/sindhi.txt, data/text/pashto.txt], fonts: recipes/lists/naskh.txt, vowelled: 0}
  - &tifinagh {<<: *lines, share: 0.03, text: *tamazight, fonts: recipes/lists/tifinagh.txt, longest: 16, numbers: 0, varied: 0, styles: [tiny, screen, book, office, photo, display, display, scene]}
  - {<<: *tifinagh, share: 0.03, fonts: [], drawn_faces: 3000}
  - {<<: *tifinagh, share: 0.07, text: *european, fonts: *latin, numbers: 0.5}
