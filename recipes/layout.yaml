# mkdir -p checkpoints/base && git show 54c76e1:seqocr/pretrained/layout.seqocr > checkpoints/base/layout.seqocr
# seqocr layout train --config recipes/layout.yaml -o checkpoints/layout
card:
  summary: Joins a page's pieces of text into lines, orders them, and names their regions.
  terms: Apache-2.0; commercial use is allowed.
patience: 100
batch_size: 16
# To start from nothing, drop `from`, and give 25,000 steps at a rate of 0.004.
from: checkpoints/base/layout.seqocr
never_worse: false
steps: 600
seed: 8
learning_rate: 0.0002
