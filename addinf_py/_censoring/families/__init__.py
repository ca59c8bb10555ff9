"""The distributions that maximum likelihood can fit to a censored sample."""

from addinf_py._censoring.families.base import DemandFamily
from addinf_py._censoring.families.counts import NegativeBinomial, Poisson
from addinf_py._censoring.families.gamma import Gamma
from addinf_py._censoring.families.normal import Lognormal, Normal

FAMILIES: dict[str, DemandFamily] = {
    family.name: family
    for family in (Normal(), Lognormal(), Gamma(), Poisson(), NegativeBinomial())
}
