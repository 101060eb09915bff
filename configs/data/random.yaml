_target_: mcsgen.training.random_designs.RandomDesigns
knot_counts: [10, 30, 62, 110, 204]   # a step takes designs of each
designs: 300        # of each count; those with 204 knots take 2.7 MB apiece
batch_designs: 8
replicates: 6
validation_sizes: [20, 100, 1000]
test_sizes: [12, 25, 50, 100, 300, 1000, 10000, 100000]
