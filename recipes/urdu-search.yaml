# The beam search of urdu and urdu-open, for `seqocr lm --weights`.
# These were chosen on the validation lines, the newspaper blocks, the lithographed pages and made-up names.
weight: 0.72  # of the language model's log-probability
bonus: 1.55  # for each character
letter_bonus: {" ": 0.6}  # Nastaliq leaves out gaps that the text has
novelty: 0.03  # the share of words that the language model is not expected to know
novel_letter: 0.05  # the probability of any letter in such a word
least_stop: 0.05  # the least probability of a stop such as ؛ after a word
parted_digits: 0.1  # the factor for a space between two digits: ۱ is narrow, and InPage spreads digits
cutoff: 0.0005  # a label that is less likely in its frame is not tried
threshold: 0.001  # a reading that is so much less likely than the best is given up
width: 16  # the most readings that are kept
horizon: 6  # of readings that end in so many of the same characters, one is kept
choices: 3  # the labels that a line may try, for each frame that is not blank
