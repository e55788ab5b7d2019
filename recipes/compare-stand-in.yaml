# A stand-in for the paper's synthetic set: 10,000 clean lines in one Nastaliq font, tested on unseen text.
#   options="--fonts data/sets/fonts/urdu/NotoNastaliqUrdu-Regular.ttf --style clean --plain --longest 50"
#   seqocr synth data/sets/text/urdu/{co,cs,ti}*.txt $options -n 10000 -o checkpoints/stand-in/train
#   seqocr synth data/sets/text/urdu/wikipedia-joshua.txt $options -n 200 -o checkpoints/stand-in/val
#   seqocr synth data/sets/text/urdu/ntrex.txt $options -n 1000 -o checkpoints/stand-in/test
#   seqocr compare --config recipes/compare-stand-in.yaml -o checkpoints/compare-stand-in
data: checkpoints/stand-in/train
val: checkpoints/stand-in/val
test: checkpoints/stand-in/test
augment: 0
epochs: 2
learning_rate: 0.008
network: {dropout: 0}
