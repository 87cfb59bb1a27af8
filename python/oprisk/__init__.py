"""Operational-risk capital: fast, gridless, and with an error on every figure.

The public API is what ``oprisk.__all__`` lists; the modules below it may change. Each name loads
on first use, so that importing the package is quick.
"""

import importlib
from typing import TYPE_CHECKING

from ._core import version as __version__  # noqa: F401

# Each public name stands twice: in its module's line here, and in an import for type checkers.
_EXPORTS = {
    "aggregate.portfolio": "Portfolio",
    "dependence.copulas": """ClaytonCopula Copula FrankCopula
        GaussianCopula GumbelCopula StudentCopula""",
    "dependence.counts": "DependentCounts",
    "dependence.fitting": "fit_copula nearest_correlation",
    "aggregate.compound": "Compound",
    "aggregate.lattice": "Lattice",
    "aggregate.sample": "Sample",
    "dependence.statements": """CommonShocks Comonotonic Dependence
        FrequencyCopula GammaFactors Independent LossCopula""",
    "installation": "build_info get_cmake_dir get_include",
    "report.page": "write_report",
    "risk.allocation": "allocate diversification_benefit",
    "risk.approximations": """lognormal_approximation normal_approximation
        single_loss_approximation""",
    "risk.bounds": "value_at_risk_bounds",
    "risk.measures": """expected_shortfall tail_conditional_expectation unexpected_loss
        value_at_risk""",
    "risk.relief": "InsuranceRelief insurance_relief",
    "errors": "AccuracyWarning FitWarning",
    "estimate": "Estimate",
    "inference.fit": "Fit",
    "inference.frequency": "fit_frequency ground_up_frequency",
    "inference.selection": "Ranking select_severity",
    "inference.severity": "fit_severity",
    "inference.count_tests": "chi_square_test dispersion_test panjer_ratios",
    "inference.goodness": "GoodnessOfFit goodness_of_fit",
    "inference.profile": "likelihood_ratio_test profile_interval",
    "inference.results": "Interval Significance",
    "inference.splice": "fit_splice",
    "inference.sensitivity": "sensitivities",
    "inference.stability": "Backtest LargestLossEffect backtest largest_loss_effect",
    "inference.uncertainty": "value_at_risk_interval",
    "laws.base": "Law",
    "laws.composites": "Mixture Spliced",
    "laws.convert": "from_scipy",
    "laws.count": "Count",
    "laws.counts": "Binomial NegativeBinomial Poisson ShotNoiseCox",
    "laws.custom": "from_survival",
    "laws.derived_counts": "MixedPoisson ZeroModified ZeroTruncated",
    "laws.discrete": "Discrete Empirical",
    "laws.families": """Burr Exponential Frechet Gamma GandH GeneralizedExtremeValue
        GeneralizedPareto Gumbel InverseGaussian LogGamma LogLogistic LogNormal LogWeibull Lomax
        Pareto Weibull""",
    "laws.insurance": "Insurance",
    "laws.severity": "Severity",
    "risk.square_root": "correlation_bound square_root_formula",
    "capital.results": "Capital CellCapital",
    "model.cell": "CellModel",
    "study.demo": "demo_losses",
    "data.events": "read_losses",
    "model.fit": "fit_model",
    "data.labels": "Labels",
    "data.losses": "Losses",
    "model.model": "Model",
    "storage.model_files": "load save",
    "data.window": "Window",
    "text.notice": "Notice",
    "laws.stable": "FoldedStable LogStable Stable",
}
_NAMESPACES = ("basel", "bayes", "extremes", "plot", "processes", "scenarios")
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if TYPE_CHECKING:
    from . import basel as basel
    from . import bayes as bayes
    from . import extremes as extremes
    from . import plot as plot
    from . import processes as processes
    from . import scenarios as scenarios
    from .aggregate.compound import Compound as Compound
    from .aggregate.lattice import Lattice as Lattice
    from .aggregate.portfolio import Portfolio as Portfolio
    from .aggregate.sample import Sample as Sample
    from .capital.results import Capital as Capital
    from .capital.results import CellCapital as CellCapital
    from .data.events import read_losses as read_losses
    from .data.labels import Labels as Labels
    from .data.losses import Losses as Losses
    from .data.window import Window as Window
    from .dependence.copulas import ClaytonCopula as ClaytonCopula
    from .dependence.copulas import Copula as Copula
    from .dependence.copulas import FrankCopula as FrankCopula
    from .dependence.copulas import GaussianCopula as GaussianCopula
    from .dependence.copulas import GumbelCopula as GumbelCopula
    from .dependence.copulas import StudentCopula as StudentCopula
    from .dependence.counts import DependentCounts as DependentCounts
    from .dependence.fitting import fit_copula as fit_copula
    from .dependence.fitting import nearest_correlation as nearest_correlation
    from .dependence.statements import CommonShocks as CommonShocks
    from .dependence.statements import Comonotonic as Comonotonic
    from .dependence.statements import Dependence as Dependence
    from .dependence.statements import FrequencyCopula as FrequencyCopula
    from .dependence.statements import GammaFactors as GammaFactors
    from .dependence.statements import Independent as Independent
    from .dependence.statements import LossCopula as LossCopula
    from .errors import AccuracyWarning as AccuracyWarning
    from .errors import FitWarning as FitWarning
    from .estimate import Estimate as Estimate
    from .inference.count_tests import chi_square_test as chi_square_test
    from .inference.count_tests import dispersion_test as dispersion_test
    from .inference.count_tests import panjer_ratios as panjer_ratios
    from .inference.fit import Fit as Fit
    from .inference.frequency import fit_frequency as fit_frequency
    from .inference.frequency import ground_up_frequency as ground_up_frequency
    from .inference.goodness import GoodnessOfFit as GoodnessOfFit
    from .inference.goodness import goodness_of_fit as goodness_of_fit
    from .inference.profile import likelihood_ratio_test as likelihood_ratio_test
    from .inference.profile import profile_interval as profile_interval
    from .inference.results import Interval as Interval
    from .inference.results import Significance as Significance
    from .inference.selection import Ranking as Ranking
    from .inference.selection import select_severity as select_severity
    from .inference.sensitivity import sensitivities as sensitivities
    from .inference.severity import fit_severity as fit_severity
    from .inference.splice import fit_splice as fit_splice
    from .inference.stability import Backtest as Backtest
    from .inference.stability import LargestLossEffect as LargestLossEffect
    from .inference.stability import backtest as backtest
    from .inference.stability import largest_loss_effect as largest_loss_effect
    from .inference.uncertainty import value_at_risk_interval as value_at_risk_interval
    from .installation import build_info as build_info
    from .installation import get_cmake_dir as get_cmake_dir
    from .installation import get_include as get_include
    from .laws.base import Law as Law
    from .laws.composites import Mixture as Mixture
    from .laws.composites import Spliced as Spliced
    from .laws.convert import from_scipy as from_scipy
    from .laws.count import Count as Count
    from .laws.counts import Binomial as Binomial
    from .laws.counts import NegativeBinomial as NegativeBinomial
    from .laws.counts import Poisson as Poisson
    from .laws.counts import ShotNoiseCox as ShotNoiseCox
    from .laws.custom import from_survival as from_survival
    from .laws.derived_counts import MixedPoisson as MixedPoisson
    from .laws.derived_counts import ZeroModified as ZeroModified
    from .laws.derived_counts import ZeroTruncated as ZeroTruncated
    from .laws.discrete import Discrete as Discrete
    from .laws.discrete import Empirical as Empirical
    from .laws.families import Burr as Burr
    from .laws.families import Exponential as Exponential
    from .laws.families import Frechet as Frechet
    from .laws.families import Gamma as Gamma
    from .laws.families import GandH as GandH
    from .laws.families import GeneralizedExtremeValue as GeneralizedExtremeValue
    from .laws.families import GeneralizedPareto as GeneralizedPareto
    from .laws.families import Gumbel as Gumbel
    from .laws.families import InverseGaussian as InverseGaussian
    from .laws.families import LogGamma as LogGamma
    from .laws.families import LogLogistic as LogLogistic
    from .laws.families import LogNormal as LogNormal
    from .laws.families import LogWeibull as LogWeibull
    from .laws.families import Lomax as Lomax
    from .laws.families import Pareto as Pareto
    from .laws.families import Weibull as Weibull
    from .laws.insurance import Insurance as Insurance
    from .laws.severity import Severity as Severity
    from .laws.stable import FoldedStable as FoldedStable
    from .laws.stable import LogStable as LogStable
    from .laws.stable import Stable as Stable
    from .model.cell import CellModel as CellModel
    from .model.fit import fit_model as fit_model
    from .model.model import Model as Model
    from .report.page import write_report as write_report
    from .risk.allocation import allocate as allocate
    from .risk.allocation import diversification_benefit as diversification_benefit
    from .risk.approximations import lognormal_approximation as lognormal_approximation
    from .risk.approximations import normal_approximation as normal_approximation
    from .risk.approximations import single_loss_approximation as single_loss_approximation
    from .risk.bounds import value_at_risk_bounds as value_at_risk_bounds
    from .risk.measures import expected_shortfall as expected_shortfall
    from .risk.measures import tail_conditional_expectation as tail_conditional_expectation
    from .risk.measures import unexpected_loss as unexpected_loss
    from .risk.measures import value_at_risk as value_at_risk
    from .risk.relief import InsuranceRelief as InsuranceRelief
    from .risk.relief import insurance_relief as insurance_relief
    from .risk.square_root import correlation_bound as correlation_bound
    from .risk.square_root import square_root_formula as square_root_formula
    from .storage.model_files import load as load
    from .storage.model_files import save as save
    from .study.demo import demo_losses as demo_losses
    from .text.notice import Notice as Notice
else:
    __all__ = sorted([*_HOMES, *_NAMESPACES])

    def __getattr__(name: str) -> object:
        if name in _NAMESPACES:
            return importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'oprisk' has no attribute {name!r}")
        value = globals()[name] = getattr(
            importlib.import_module(f".{_HOMES[name]}", __name__), name
        )
        return value

    def __dir__() -> list[str]:
        return __all__
