# A radio link whose parts fail more often once the voltage stabiliser has failed.
#     fieldlife system pipelines/radio_link.yaml
# The structure and probabilities are those of the worked example in Chaadaev, 2021, whose published
# probability of failure is 0.134. The probabilities hold for one period of work, the mission.
format: 1
title: Radio link with dependent failures
mission: 1

systems:
  radio link:
    fails_when:
      or:
        - power supply
        - and: [stabiliser, bypass]
        - and: [radio 1, spare radio]
        - and: [radio 1, radio 2, radio 2 fails first]

elements:
  stabiliser: {reliability: 0.9}
  bypass: {reliability: 0.9}
  # Each of these four works with the probability 0.9 on stabilised voltage, and 0.8 without it.
  power supply: {reliability: 0.9, when_failed: {stabiliser: {reliability: 0.8}}}
  radio 1: {reliability: 0.9, when_failed: {stabiliser: {reliability: 0.8}}}
  radio 2: {reliability: 0.9, when_failed: {stabiliser: {reliability: 0.8}}}
  spare radio: {reliability: 0.9, when_failed: {stabiliser: {reliability: 0.8}}}
  # Not a part, but the order of failures: of two like radios, either is the first with an even chance.
  radio 2 fails first: {unreliability: 0.5}
