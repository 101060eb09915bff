"""Measure a generator: a zoo name, an export, a .ckpt or a run's folder.

A posterior generator is measured on the default prior's true curves, and any other against ECOS.
"""

import argparse
import sys
from pathlib import Path

from mcsgen import load_generator
from mcsgen.files import check_writable, write_json
from mcsgen.generators.generator import Generator
from mcsgen.generators.posterior.generator import Posterior
from mcsgen.generators.posterior.screen import Screen
from mcsgen.tables.table import read_table
from mcsgen.training import PriorData, report
from mcsgen.training.building import network_class
from mcsgen.training.posterior import report as posterior_report
from mcsgen.training.posterior.report import PosteriorMetrics
from mcsgen.training.random_designs import TEST_SIZES, around_selected, unseen_cases
from mcsgen.training.records import Metrics
from mcsgen.training.reference import References, ValidationSet


def against_truth(generator: Posterior, arguments: argparse.Namespace) -> PosteriorMetrics:
    """On data sets from the default prior."""
    if arguments.data:
        raise ValueError(
            "A table has no true curve to measure this generator by; leave out --data."
        )
    data = PriorData(test_sets=arguments.sets)
    data.seed = arguments.seed
    return posterior_report.measure(generator, data.trials(True, arguments.n_boot))


def against_ecos(generator: Generator, arguments: argparse.Namespace) -> Metrics:
    """On its own data, a table or simulated data sets."""
    if not generator.network.universal:
        if arguments.data:
            raise ValueError("This generator serves only its own data; leave out --data.")
        cases = [ValidationSet.across_range("own data", generator.binding)]
    elif arguments.data:
        table = read_table(arguments.data, arguments.x, arguments.y)
        cases = [
            around_selected(Path(arguments.data).name, generator.bind(table.x, table.y).binding)
        ]
    else:
        cases = unseen_cases(tuple(arguments.sizes), arguments.seed)
    references = References(solver=arguments.solver)
    return report.measure_fully(generator, cases, references, arguments.n_boot)


def evaluate(arguments: argparse.Namespace) -> None:
    """Print the figures, and write them if asked."""
    if arguments.out:
        check_writable(arguments.out)
    network = arguments.network and network_class("--network", arguments.network)
    generator = load_generator(arguments.generator, network)
    if isinstance(generator, Screen):
        raise ValueError("A screen's generator is measured by its own run; see its metrics.json.")
    if isinstance(generator, Posterior):
        figures, reporter = against_truth(generator, arguments), posterior_report
    else:
        figures, reporter = against_ecos(generator, arguments), report
    print(reporter.describe(figures))
    if warning := reporter.loss_warning(figures):
        print(f"Warning: {warning}", file=sys.stderr)
    if arguments.out:
        write_json(arguments.out, figures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generator")
    parser.add_argument("--network", help="MODULE.CLASS, for a network outside the package")
    parser.add_argument("--n-boot", type=int, default=2000)
    parser.add_argument("--solver", default="auto", help="ecos: every refit goes through ECOS")
    parser.add_argument("--out", help="write every figure, by λ, as JSON")
    parser.add_argument("--sets", type=int, default=1000, help="for a posterior generator")
    universal = parser.add_argument_group("for the universal generator")
    universal.add_argument("--data", help="a table, in place of simulated data sets")
    universal.add_argument("--x")
    universal.add_argument("--y")
    universal.add_argument(
        "--sizes", type=int, nargs="+", default=TEST_SIZES, help="n of the simulated data"
    )
    universal.add_argument("--seed", type=int, default=1, help="of the simulated data")
    try:
        evaluate(parser.parse_args())
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
