"""Where the port leaves the original on purpose, in the words of its warnings."""

from __future__ import annotations

from enum import Enum


class Departure(Enum):
    ONE_COLUMN = (
        "The data have one column. The original AddInf turns each resample of such data into a "
        "vector, so that d$x fails and d[[1]] reads a single value. The port keeps the data frame. "
        "The two agree if you add a spare column, as in dd$spare <- 0."
    )
    FLAGS = (
        "A source reports several numbers. The original AddInf then recycles Biases over all the "
        "numbers, so that it flags the wrong ones or fails. In the port, each entry of Biases "
        "applies to its own source."
    )
    REPEATED_SOURCE = (
        "Sources with a variance of 0 repeat each other. The original AddInf may then give a "
        "result that depends on rounding errors. The port counts the repeated information once."
    )
    WRONG_LENGTH = "The original AddInf recycles values of the wrong length. The port refuses them."
    IMPOSSIBLE_SOURCE = (
        "The port refuses impossible Means and Vars, such as a missing value or a negative "
        "variance. The original AddInf may compute with them."
    )
    ROUNDED_VARIANCE = (
        "A matrix in Vars has a slightly negative eigenvalue, probably because its entries were "
        "rounded. MMSE then fails in the original AddInf. The port simulates with 0 for that "
        "eigenvalue."
    )
    PLAIN_VARS = (
        "Vars is a numeric column, or holds a vector of variances. The port accepts that, but the "
        "original AddInf fails on it. Both accept a list of variances or covariance matrices, as "
        "in Add.Inf$Vars <- list(0.1, 0.2)."
    )
    LIST_TABLE = (
        "Add.Inf is a plain list. The port accepts that, but the original AddInf needs a data "
        "frame."
    )
    SHAPED_TARGET = (
        "theta.f returns a matrix of one row, a table as from tapply, a date, or a difftime in "
        "other units than a source's. The port reads that as a vector of numbers. The original "
        "AddInf can fail on it, or mix up the units."
    )
    ONE_SIMULATION = "The port accepts nsims = 1, but the original AddInf fails on it."
    NO_VALUE = (
        "A statistic is NA or infinite on the data or on some resamples. The original AddInf then "
        "fails or returns NA. The port leaves out a few such resamples with a warning, and "
        "otherwise stops."
    )
    REMOVED = "Version 2022 of the original AddInf has no MMSE2. The port uses that of 2019."
