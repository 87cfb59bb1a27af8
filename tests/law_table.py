"""One row for each law. The tests of laws, engines and model files all run over these tables."""

import numpy as np
from scipy import stats

import oprisk as op

TAIL = op.GeneralizedPareto(0.3, 40, loc=40)

# Continuous laws, each beside the same law in SciPy where SciPy has it.
CONTINUOUS = [
    (op.Exponential(2.5), stats.expon(scale=2.5)),
    (op.Gamma(0.4, 3), stats.gamma(0.4, scale=3)),
    (op.Gamma(35, 0.1), stats.gamma(35, scale=0.1)),
    (op.LogNormal(1, 1.5), stats.lognorm(1.5, scale=np.e)),
    (op.InverseGaussian(3, 5), stats.invgauss(0.6, scale=5)),
    (op.Weibull(0.6, 3, loc=2), stats.weibull_min(0.6, 2, 3)),
    (op.Weibull(2.5, 3), stats.weibull_min(2.5, scale=3)),
    (op.LogWeibull(1.6, 1.2), None),
    (op.LogLogistic(3.5, 7), stats.fisk(3.5, scale=7)),
    (op.Burr(0.8, 4.2, 5), stats.burr12(0.8, 4.2, scale=5)),
    (op.LogGamma(2.5, 4, scale=2, loc=-1), None),
    (op.Pareto(3.3, 2), stats.pareto(3.3, scale=2)),
    (op.Lomax(2.7, 4), stats.lomax(2.7, scale=4)),
    (op.GeneralizedPareto(0.3, 2, loc=1), stats.genpareto(0.3, 1, 2)),
    (op.GeneralizedPareto(1.2, 2), stats.genpareto(1.2, scale=2)),
    (op.GeneralizedPareto(-0.3, 2), stats.genpareto(-0.3, scale=2)),
    (op.GeneralizedExtremeValue(0.25, 2, loc=9), stats.genextreme(-0.25, 9, 2)),
    (op.GeneralizedExtremeValue(-0.2, 2, loc=9), stats.genextreme(0.2, 9, 2)),
    (op.Frechet(3.2, 2), stats.invweibull(3.2, scale=2)),
    (op.Gumbel(2, loc=1), stats.gumbel_r(1, 2)),
    (op.GandH(0.8, 0.1, scale=2, loc=3), None),
    (op.PERT(2, 5, 14), stats.beta(2, 4, 2, 12)),
    (op.PERT(0, 0.7, 10, 2.5), stats.beta(1.175, 3.325, 0, 10)),
    (op.Stable(1.5, 1, 2, loc=3), None),
    (op.Stable(0.9, 1, 2), None),
    (op.Stable(1.3, 0.5, 2, loc=1).truncate(lower=1), None),
    (op.FoldedStable(1.7, 3), None),
    (op.LogStable(1.8, -1, 0.7, loc=1).truncate(lower=1), None),
    (op.TailCurve(2, [0, 0.5, 3, 9], [1.5, 0.9, 0.45, 0.2]), None),
    (op.TailCurve(2, [0], [0.4]), stats.pareto(2.5, scale=2)),
    (op.LogNormal(-4.6, 2.2).truncate(lower=1), None),
    (op.Exponential(2).truncate(1, 9), stats.truncexpon(4, 1, 2)),
    (op.LogWeibull(1.6, 1.2) * 3, None),
    (op.Mixture([op.LogNormal(0, 1), op.Gamma(30, 1)], [0.9, 0.1]), None),
    (op.Spliced(op.LogNormal(2, 1), TAIL, 40, 0.1), None),
]

WITH_ATOMS = [
    op.Discrete([1, 2, 5], [0.6, 0.3, 0.1]),
    op.Empirical(np.round(np.geomspace(0.5, 60, 40), 2)),
    op.Empirical([0.96, 0.96, 1.6, 3.2, 4.8, 8, 20.16]),
    op.Spliced(op.Empirical([1, 1, 2.5, 7, 22]), TAIL, 40, 0.1),
    op.Insurance(5, max_payment=20).net(op.LogNormal(1, 1.2)),
    op.Insurance(5, max_payment=20).recovered(op.LogNormal(1, 1.2)),
]

SEVERITIES = [law for law, _ in CONTINUOUS] + WITH_ATOMS

COUNTS = [
    (op.Poisson(6.5), stats.poisson(6.5)),
    (op.NegativeBinomial(mu=9, size=1.5), stats.nbinom(1.5, 1 / 7)),
    (op.Binomial(20, 0.3), stats.binom(20, 0.3)),
    (op.Discrete([0, 2, 3, 7], [0.2, 0.3, 0.4, 0.1]), None),
    (op.ShotNoiseCox(4, 0.4, 1), None),
    (op.ShotNoiseCox(1.5, 2, 6, horizon=3, initial_intensity=8), None),
    (op.MixedPoisson(op.InverseGaussian(8, 20)), None),
    (op.MixedPoisson(op.LogNormal(1.5, 0.5)), None),
    (op.MixedPoisson(op.Exponential(4)), stats.nbinom(1, 0.2)),
    (op.MixedPoisson(op.PERT(1, 3.3, 12)), None),
    (op.ZeroTruncated(op.Poisson(1.5)), None),
    (op.ZeroModified(op.NegativeBinomial(mu=5, size=2), 0.6), None),
]


def name(value):
    return repr(value)[:70] if isinstance(value, op.Law) else ""
