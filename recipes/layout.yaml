# seqocr layout train --config recipes/layout.yaml -o checkpoints/layout
card:
  summary: Joins a page's pieces of text into lines, orders them, and names their regions.
  terms: Apache-2.0; commercial use is allowed.
patience: 100
batch_size: 16
stages:
  - {steps: 5000, learning_rate: 0.004}
  - {steps: 4500, seed: 1, learning_rate: 0.003}
  - {steps: 4000, seed: 2, learning_rate: 0.002}
  - {steps: 3500, seed: 3, learning_rate: 0.0015}
  - {steps: 4000, seed: 4, learning_rate: 0.0018}
  - {steps: 1000, seed: 5, learning_rate: 0.0013}
  - {steps: 2600, seed: 6, learning_rate: 0.0011}
  - {steps: 1000, seed: 7, learning_rate: 0.0004}
