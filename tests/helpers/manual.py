"""Reading the manual's figures, so that a test holds what a page says today."""

import re

import numpy as np
import pytest
from command import ROOT
from trials import margin


def page(name):
    return (ROOT / "docs" / name).read_text().replace("−", "-")


def row(name, title):
    """The decimal numbers in each cell that follows a row's title."""
    (cells,) = re.findall(rf"^\| {re.escape(title)} \|(.*)\|$", page(name), re.MULTILINE)
    return [list(map(float, re.findall(r"-?\d+\.\d+", cell))) for cell in cells.split("|")]


def published(rate, trials, their_trials):
    """Matches a second measurement of a rate: both have the spread of their number of trials."""
    return pytest.approx(rate, abs=margin(rate, 1 / (1 / trials + 1 / their_trials)))


def table(name, heading):
    """The cells of each row of the table whose first cell is `heading`."""
    (text,) = re.findall(rf"^\| {re.escape(heading)} \|.*\n.*\n((?:\|.*\n)+)", page(name), re.M)
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]


def percents(cell):
    return [float(number) / 100 for number in re.findall(r"[\d.]+", cell)]


def assert_no_worse(measured, rates, trials, their_trials):
    """Than the published rates, rounded to 0.1 %: each one, and far more tightly their mean."""
    measured, rates = np.array(measured), np.array(rates) + 0.0005
    count = 1 / (1 / trials + 1 / their_trials)
    # One more error is allowed for, since the spread of a few is not Gaussian.
    assert (measured <= rates + margin(rates, count) + 1 / trials).all(), (measured, rates)
    assert measured.mean() <= rates.mean() + margin(rates.mean(), count * rates.size)
