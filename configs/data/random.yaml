_target_: mcsgen.training.random_designs.RandomDesigns
pools:   # a step takes a batch from each; a design's memory grows as the square of its knots
  - {knots: 6, designs: 1500, batch: 48}
  - {knots: 11, designs: 1500, batch: 48}
  - {knots: 30, designs: 600, batch: 16}
  - {knots: 90, designs: 300, batch: 4}
  - {knots: 200, designs: 40, batch: 1}
replicates: 4
validation_sizes: [15, 100]
test_sizes: [12, 25, 50, 100, 300, 1000, 10000, 100000]
