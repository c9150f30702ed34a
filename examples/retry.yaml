# alea run examples/retry.yaml --output /tmp/retry
format: alea experiment
version: 1
model: retry.prism
parameters:
  TRIES: {from: 1, to: 5, steps: 5}
queries:
  best: Pmax=? [ F "delivered" ]
  worst: Pmin=? [ F "delivered" ]
  states: {lua: m.size}
plots:
  - {x: TRIES, y: [best, worst], file: delivery.svg}
