#include "engines/inversion.hpp"

#include <algorithm>

#include "laws/special.hpp"
#include "numerics/sum.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// Tuned: sixteen nodes integrate this many turns of the last term, which the filter has all but
// removed.
constexpr double kTurnsPerPanel = 4;
// Derived: above this rate a Poisson year has a single loss with a probability under 2e-16. For
// other frequencies such years then stay in the series, whose error covers them.
constexpr double kSingleLossRate = 40;
// Derived: the probability that the summary leaves below the shift, rounded up.
constexpr double kBelowShift = 1e-12;
// Tuned: the density one window on is taken as at most this many times the tail over the window.
constexpr double kFoldedDensityFactor = 10;
// Tuned: the rounding of the capped mean, and of a term of a cell's share, in units of epsilon.
constexpr double kMeanRounding = 32, kShareRounding = 4;
// Tuned: the relative error of a severity's stop-loss, where its kinks are declared and where not.
constexpr double kStopLossError = 1e-10, kUndeclaredStopLossError = 1e-8;
// Tuned: a cell's share one window on, where the total is three times as large, is taken as at most
// this many times its share here.
constexpr double kFoldedShareFactor = 4;

// Tuned: point masses are summed in blocks of this many, so that rounding does not build up.
constexpr std::size_t kPointMassBlock = 512;

double size(Complex z) { return std::abs(z.real()) + std::abs(z.imag()); }

// std::complex divides slowly, to be safe from an overflow that cannot happen here.
Complex over(Complex z, Complex divisor) {
  return z * std::conj(divisor) * (1 / (square(divisor.real()) + square(divisor.imag())));
}

}  // namespace

Inversion::Inversion(Summary& summary, double window, std::size_t terms, double damping, Side side)
    : summary_(summary),
      series_(window, damping, terms),
      side_(side),
      w_(summary.cells().size() * terms),
      exponent_(terms),
      rounding_(terms),
      single_(summary.cells().size()),
      capped_means_(summary.cells().size()) {
  const bool upper = side == Side::upper;
  const JointCounts& counts = summary.total().counts();
  for (std::size_t i = 0; i < counts.cells(); ++i) {
    if (!summary.cells()[i].curve) continue;
    std::ranges::copy(transform(i, Weighting::plain, &capped_means_[i]), &w_[i * terms]);
    noise_ += summary.cells()[i].rate * summary.cells()[i].curve->noise();
  }
  if (summary.rate() < kSingleLossRate) single_ = counts.single_loss_probabilities();
  counts.log_pgf(w_, exponent_);
  for (std::size_t k = 0; k < terms; ++k) {
    rounding_[k] = std::min(size(exponent_[k]), 1e300);
    exponent_[k] += series_.point(k) * (start() / window);
  }
  terms_ = exponent_;
  if (upper) kernels().complex_expm1(reinterpret_cast<double*>(terms_.data()), terms);
  // The quadrature's rounding in w grows with k, like the number of turns that it sums over.
  const double first_size = rounding_[0] / damping;
  for (std::size_t k = 0; k < terms; ++k) {
    const Complex s = series_.point(k), whole = upper ? terms_[k] + 1. : std::exp(terms_[k]);
    Complex term = upper ? -terms_[k] : whole;
    const double exponent_error = rounding_[k] + std::min(first_size * size(s), 1e300);
    rounding_[k] = kEpsilon * (size(term) + size(whole) * exponent_error) / size(s);
    for (std::size_t i = 0; i < single_.size(); ++i)
      if (single_[i] > 0) term -= single_[i] * (upper ? w_[i * terms + k] : 1. - w_[i * terms + k]);
    terms_[k] = over(term, s);
  }
}

double Inversion::cap(std::size_t cell) const {
  const auto panels = summary_.cells()[cell].curve->cover(window(), infinity);
  return std::max(window(), panels.empty() ? 0 : panels.back().end);
}

// Adds the point masses' part to a transform, and returns their part of the capped mean, over the
// window's length.
double Inversion::add_point_masses(std::size_t cell, Weighting weighting,
                                   std::span<Complex> transform) const {
  const auto atoms = summary_.cells()[cell].severity->atoms();
  if (atoms.empty()) return 0;
  const bool size_biased = weighting == Weighting::size_biased;
  const auto sums = size_biased ? kernels().exponential_sums : kernels().complement_sums;
  const std::size_t terms = transform.size();
  const double limit = cap(cell);
  std::vector<double> y(kPointMassBlock), mass(kPointMassBlock), re(terms), im(terms);
  std::vector<Sum> real(terms), imag(terms);
  Sum mean;
  for (std::size_t first = 0; first < atoms.size(); first += kPointMassBlock) {
    std::size_t n = std::min(kPointMassBlock, atoms.size() - first);
    for (std::size_t j = 0; j < n; ++j) {
      y[j] = std::min(atoms[first + j].value, limit) / window();
      mass[j] = atoms[first + j].probability * (size_biased ? y[j] : 1);
      mean += atoms[first + j].probability * y[j];
    }
    for (; n % kLanes; ++n) y[n] = mass[n] = 0;
    sums(y.data(), mass.data(), n, series_.damping(), 2 * kPi, terms, re.data(), im.data());
    for (std::size_t k = 0; k < terms; ++k) {
      real[k] += re[k];
      imag[k] += im[k];
    }
  }
  for (std::size_t k = 0; k < terms; ++k) transform[k] += Complex(real[k].value(), imag[k].value());
  return mean.value();
}

// w(s) of the capped loss or, if size-biased, E X exp(-s X) over the window's length.
std::vector<Complex> Inversion::transform(std::size_t cell, Weighting weighting,
                                          double* limited_mean) const {
  const bool size_biased = weighting == Weighting::size_biased;
  const std::size_t terms = series_.terms();
  const GaussLegendre& rule = gauss_legendre();
  Summary::Cell& own = summary_.cells()[cell];
  const auto panels =
      own.curve->cover(window(), window() * kTurnsPerPanel / static_cast<double>(terms));
  const std::size_t n = panels.size() * kNodes;
  std::vector<double> scratch(2 * n + 2 * terms);
  double *y = scratch.data(), *weight = y + n, *re = weight + n, *im = re + terms;
  for (std::size_t p = 0; p < panels.size(); ++p) {
    const double from = panels[p].start / window(), half = panels[p].width() / window() / 2;
    for (int i = 0; i < kNodes; ++i) {
      y[p * kNodes + i] = from + half * (1 + rule.nodes[i]);
      const double area = half * rule.weights[i] * panels[p].values[i];
      weight[p * kNodes + i] = area > 1e-280 ? area : 0;  // subnormal numbers are slow
    }
  }
  Sum mean;
  for (std::size_t p = 0; p < panels.size(); ++p)
    mean += kernels().sum(weight + p * kNodes, kNodes);
  std::vector<Complex> result(terms);
  kernels().exponential_sums(y, weight, n, series_.damping(), 2 * kPi, terms, re, im);
  for (std::size_t k = 0; k < terms; ++k)
    result[k] = Complex(re[k], im[k]) * (size_biased ? 1 : series_.point(k));
  if (size_biased) {
    for (std::size_t j = 0; j < n; ++j) weight[j] *= y[j];
    kernels().exponential_sums(y, weight, n, series_.damping(), 2 * kPi, terms, re, im);
    for (std::size_t k = 0; k < terms; ++k) result[k] -= Complex(re[k], im[k]) * series_.point(k);
  }

  mean += add_point_masses(cell, weighting, result);
  if (limited_mean) *limited_mean = mean.value() * window();
  return result;
}

Inversion::Tail Inversion::sum_tail(double x, std::span<const double> rounding) const {
  const bool upper = side_ == Side::upper;
  const auto sum = series_.sum(terms_, x - start(), rounding);
  Tail result{sum.value, upper ? -sum.slope : sum.slope, sum.error + noise_};
  // What folds in from the next period is at most this tail again, or all of a cdf.
  result.error += std::exp(-series_.damping()) * (upper ? std::abs(sum.value) : 1);
  if (!upper && start() > 0) result.error += kBelowShift;
  for (std::size_t i = 0; i < single_.size(); ++i) {
    if (single_[i] <= 0) continue;
    const Severity& severity = *summary_.cells()[i].severity;
    result.value += single_[i] * (upper ? severity.sf(x) : severity.cdf(x));
    result.density += single_[i] * severity.pdf(x);
  }
  return result;
}

Bounded Inversion::density(double x) const {
  std::vector<Complex> terms = terms_;
  std::vector<double> rounding = rounding_;
  for (std::size_t k = 0; k < terms.size(); ++k) {
    terms[k] *= series_.point(k);
    rounding[k] *= size(series_.point(k));
  }
  // What folds in is the density one period on, which the probability beyond x roughly bounds.
  const Tail here = rough_tail(x);
  const double value = here.density, mass = std::abs(side_ == Side::upper ? here.value : 1);
  return {value, series_.sum(terms, x - start(), rounding).error / window() +
                     std::max(std::abs(value), kFoldedDensityFactor * mass / window()) *
                         std::exp(-series_.damping())};
}

// Of the capped total, less its single-loss years: its transform is (mean - that of the tail) / s.
// The mean comes from the same quadrature, so the two cannot disagree.
Bounded Inversion::capped_stop_loss(double x) const {
  double mean = 0;
  for (std::size_t i = 0; i < single_.size(); ++i)
    mean += (summary_.cells()[i].rate - single_[i]) * capped_means_[i];
  std::vector<Complex> terms = terms_;
  std::vector<double> rounding = rounding_;
  for (std::size_t k = 0; k < terms.size(); ++k) {
    terms[k] = over((mean - start()) / window() - terms[k], series_.point(k));
    rounding[k] = (rounding[k] + kEpsilon * size(terms_[k])) / size(series_.point(k)) +
                  kEpsilon * size(terms[k]);
  }
  const auto sum = series_.sum(terms, x - start(), rounding);
  const double value = sum.value * window();
  return {value, (sum.error + noise_) * window() + std::abs(value) * std::exp(-series_.damping()) +
                     kMeanRounding * kEpsilon * mean};
}

Bounded Inversion::stop_loss(double x) const {
  Bounded result = capped_stop_loss(x);
  for (std::size_t i = 0; i < single_.size(); ++i) {
    const Summary::Cell& cell = summary_.cells()[i];
    if (!cell.curve) continue;
    const double rest = (cell.rate - single_[i]) * cell.severity->stop_loss(cap(i)) +
                        (single_[i] > 0 ? single_[i] * cell.severity->stop_loss(x) : 0);
    result.value += rest;
    result.error +=
        rest * (cell.severity->declares_kinks() ? kStopLossError : kUndeclaredStopLossError);
  }
  return result;
}

Bounded Inversion::limited_mean(double x) const {
  Bounded result = capped_stop_loss(x);
  result.value = -result.value;
  for (std::size_t i = 0; i < single_.size(); ++i) {
    result.value += (summary_.cells()[i].rate - single_[i]) * capped_means_[i];
    if (single_[i] > 0) result.value += single_[i] * summary_.cells()[i].severity->lev(x);
  }
  return result;
}

// E[S_i exp(-s S)] is minus the derivative of the transform in that cell's own s.
std::vector<Bounded> Inversion::contributions(double x, Part part) const {
  const bool beyond = part == Part::beyond;
  const std::size_t n = series_.terms();
  std::vector<Bounded> result(single_.size());
  std::vector<Complex> terms(n);
  std::vector<double> rounding(n);
  for (std::size_t i = 0; i < result.size(); ++i) {
    const Summary::Cell& cell = summary_.cells()[i];
    if (!cell.curve) continue;
    summary_.total().counts().log_pgf_slope(i, w_, terms);
    const std::vector<Complex> biased = transform(i, Weighting::size_biased);
    const double mean = (cell.rate - single_[i]) * capped_means_[i] / window();
    for (std::size_t k = 0; k < n; ++k) {
      const Complex whole = exponent_[k].real() > -700 ? -terms[k] * std::exp(exponent_[k]) : 0.;
      terms[k] = (whole - single_[i]) * biased[k];
      rounding[k] =
          kEpsilon * (mean + size(whole * biased[k]) *
                                 (kShareRounding + start() / window() * size(series_.point(k))));
      if (beyond) {
        terms[k] = over(mean - terms[k], series_.point(k));
        rounding[k] /= size(series_.point(k));
      }
    }
    const auto sum = series_.sum(terms, x - start(), rounding);
    const double unit = beyond ? window() : 1;
    result[i] = {sum.value * unit, (sum.error + kFoldedShareFactor * std::abs(sum.value) *
                                                    std::exp(-series_.damping())) *
                                       unit};
    if (beyond) result[i].value += (cell.rate - single_[i]) * cell.severity->stop_loss(cap(i));
    if (single_[i] > 0)
      result[i].value +=
          single_[i] * (beyond ? x * cell.severity->sf(x) + cell.severity->stop_loss(x)
                               : x * cell.severity->pdf(x));
  }
  return result;
}

}  // namespace oprisk
