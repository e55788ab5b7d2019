# The first stage of urdu.
# seqocr train --config recipes/urdu-base.yaml -o checkpoints/urdu-base
from: urdu-open
data: data/sets/urdu-lines/train
val: data/sets/urdu-lines/val
seed: 1
max_minutes: 49
patience: 30
batch_size: 24
learning_rate: 0.0025
augment: 0.85
cache_mb: 3000
text:
  replace: {"ي": "ی", "ك": "ک", "ه": "ہ"}
synth:
  - share: 0.19
    lines: 20000
    text: &prose
      - data/sets/text/urdu/common-voice.txt
      - data/sets/text/urdu/csalt-wordseg.txt
      - data/sets/text/urdu/ghazals-classical.txt
      - data/sets/text/urdu/tico19.txt
      - data/sets/text/urdu/wikipedia-joshua.txt
      - data/sets/text/urdu/african-storybook.txt
    # The held-out fonts are Gulzar and Scheherazade, and the held-out text is ntrex.txt.
    fonts: &nastaliq
      - data/sets/fonts/urdu/mehr.ttf
      - data/sets/fonts/urdu/mehr.ttf
      - data/sets/fonts/urdu/mehr.ttf
      - data/sets/fonts/urdu/Nafees_Nastaleeq.ttf
      - data/sets/fonts/urdu/Nafees_Nastaleeq.ttf
      - data/sets/fonts/urdu/hussaini-nastaleeq.ttf
      - data/sets/fonts/urdu/NotoNastaliqUrdu-Regular.ttf
      - data/sets/fonts/urdu/NotoNastaliqUrdu-Medium.ttf
      - data/sets/fonts/urdu/NotoNastaliqUrdu-Bold.ttf
    fallback_fonts: &latin
      - /usr/share/fonts/truetype/liberation/LiberationSerif-Regular.ttf
      - /usr/share/fonts/truetype/liberation/LiberationSerif-Bold.ttf
      - /usr/share/fonts/truetype/liberation/LiberationSans-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoSerif-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoSans-Regular.ttf
    styles: [lithograph, book, screen, screen, newsprint, newsprint, photo]
    replace: &spelling {"ي": "ی", "ك": "ک", "ه": "ہ", "ى": "ی", "ـ": "", "_": " ", "\u200c": " "}
  - share: 0.04
    lines: 4000
    text: data/sets/text/urdu/wordlist-urduhack.txt
    fonts: *nastaliq
    fallback_fonts: *latin
    longest: 50
    extras: 2.5
    replace: *spelling
  - share: 0.07
    lines: 7000
    text: *prose
    fonts:
      - /usr/share/fonts/truetype/noto/NotoNaskhArabic-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoNaskhArabic-Bold.ttf
      - /usr/share/fonts/truetype/noto/NotoSansArabic-Regular.ttf
      - /usr/share/fonts/truetype/fonts-nafees/NafeesWeb.ttf
      - /usr/share/fonts/truetype/paktype/PakType Naskh Basic Urdu.ttf
      - /usr/share/fonts/truetype/paktype/PakType Tehreer.ttf
      - /usr/share/fonts/opentype/fonts-hosny-amiri/Amiri-Regular.ttf
      - /usr/share/fonts/opentype/lateef/Lateef-Regular.ttf
    fallback_fonts: *latin
    longest: 48
    replace: *spelling
