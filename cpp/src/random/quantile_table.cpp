#include <algorithm>
#include <bit>

#include "numerics/legendre.hpp"
#include "oprisk/random.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

constexpr int kCells = 1 << kCellBits;
constexpr std::size_t kRun = 512;

// Cells run outward from the median, and the two sides' cubics alternate.
std::size_t position(bool upper, int octave, int cell) {
  return static_cast<std::size_t>((octave * kCells + kCells - 1 - cell) * 8 + (upper ? 4 : 0));
}

double cubic(const double* c, double t) { return ((c[3] * t + c[2]) * t + c[1]) * t + c[0]; }

QuantileTable::Quantile quantile_of(SeverityPtr law) {
  return [law = std::move(law)](double tail, bool upper) {
    return upper ? law->isf(tail) : law->ppf(tail);
  };
}

// A law with thousands of atoms has a jump in most cells, so its draws come here. A guide table
// finds the atom in a step or two.
QuantileTable::Quantile guided_quantile_of(SeverityPtr law) {
  struct Step {
    double start, end, value;  // the quantile is this value for start < p <= end
  };
  if (law->atoms().size() < 8) return quantile_of(std::move(law));
  std::vector<Step> steps;
  for (const auto& [value, probability] : law->atoms())
    steps.push_back({law->cdf(value) - probability, law->cdf(value), value});
  steps.push_back({infinity, infinity, 0});
  const std::size_t slots = std::min<std::size_t>(std::bit_ceil(4 * steps.size()), 1 << 20);
  std::vector<std::uint32_t> guide;
  for (std::uint32_t i = 0; guide.size() <= slots; guide.push_back(i))
    while (steps[i].end * static_cast<double>(slots) < static_cast<double>(guide.size())) ++i;
  return [steps = std::move(steps), guide = std::move(guide), scale = static_cast<double>(slots),
          own = quantile_of(std::move(law))](double tail, bool upper) {
    const double p = std::abs(upper - tail);
    const Step* step = &steps[guide[static_cast<int>(p * scale)]];
    for (step += p > step->end; p > step->end;) ++step;
    return p > step->start && tail > 1e-6 ? step->value : own(tail, upper);
  };
}

template <class Quantile>
double at_word(const Quantile& quantile, std::uint64_t word) {
  return quantile(Stream::to_uniform(word) / 2, word & 1);
}

}  // namespace

QuantileTable::QuantileTable(Quantile quantile, double rtol, const Execution& execution)
    : quantile_(std::move(quantile)),
      cubics_((kOctaves + 1) * kCells * 8, std::numeric_limits<double>::quiet_NaN()),
      polynomial_of_(cubics_.size() / 4) {
  for (int octave = 0; octave < kOctaves; ++octave) {
    for (const bool upper : {false, true}) {
      execution.check();
      tabulate(upper, octave, 0, kCells, rtol);
    }
  }
}

QuantileTable::QuantileTable(SeverityPtr law, const Execution& execution)
    : QuantileTable(guided_quantile_of(std::move(law)), 1e-8, execution) {}

// One polynomial through 16 quantiles stands in for the function over `count` cells, so that a law
// with a slow quantile is asked only a few hundred times.
void QuantileTable::tabulate(bool upper, int octave, int first, int count, double rtol) {
  const GaussLegendre& rule = gauss_legendre();
  const auto at = [&](double t) {
    return quantile_(std::ldexp(1 + (first + count * (t + 1) / 2) / kCells, -octave - 2), upper);
  };
  const double start = at(-1), end = at(1);
  NodeValues values;
  for (int i = 0; i < kNodes; ++i) values[i] = start == end ? start : at(rule.nodes[i]);
  const NodeValues powers = rule.powers(values.data());
  const double size =
      start * end > 0 ? std::min(std::abs(start), std::abs(end)) : std::abs(end - start);
  const double miss = rule.roughness(values.data()) + std::abs(horner(powers, -1) - start) +
                      std::abs(horner(powers, 1) - end);
  if (!(miss <= rtol / 4 * size)) {
    if (count == 1 || (std::isinf(start) && start == end)) return;
    tabulate(upper, octave, first, count / 2, rtol);
    return tabulate(upper, octave, first + count / 2, count / 2, rtol);
  }
  polynomials_.push_back({first, count, powers});
  constexpr double inner = 0.19134171618254489, outer = 0.46193976625564338;  // Chebyshev's nodes
  for (int cell = 0; cell < count; ++cell) {
    const auto f = [&](double t) { return horner(powers, (2 * (cell + t) + 1) / count - 1); };
    const double a = f(-outer), b = f(-inner), c = f(inner), d = f(outer);
    const double spread = outer * outer - inner * inner;
    double fit[4];
    fit[2] = ((a + d) - (b + c)) / (2 * spread);
    fit[0] = (b + c) / 2 - fit[2] * inner * inner;
    fit[3] = ((d - a) / outer - (c - b) / inner) / (2 * spread);
    fit[1] = (c - b) / (2 * inner) - fit[3] * inner * inner;
    const std::size_t place = position(upper, octave, first + cell);
    if (std::abs(fit[0] - f(0)) <= 0.7 * rtol * std::max(size, std::abs(fit[0])))
      std::copy_n(fit, 4, &cubics_[place]);
    else
      polynomial_of_[place / 4] = static_cast<std::uint16_t>(polynomials_.size());
  }
}

double QuantileTable::operator()(double tail, bool upper) const {
  const auto bits = std::bit_cast<std::uint64_t>(tail);
  const int octave = 1021 - static_cast<int>(bits >> 52);
  if (octave >= 0 && octave < kOctaves) {
    constexpr int shift = 52 - kCellBits;
    const auto inside = static_cast<std::int64_t>(bits & ((std::uint64_t{1} << shift) - 1));
    const double t = static_cast<double>(inside) / (std::uint64_t{1} << shift) - 0.5;
    const auto cell = static_cast<int>((bits >> shift) % kCells);
    const std::size_t place = position(upper, octave, cell);
    const double value = cubic(&cubics_[place], t);
    if (value == value) return value;
    if (const std::size_t number = polynomial_of_[place / 4]) {
      const auto& [first, count, powers] = polynomials_[number - 1];
      return horner(powers, (2 * (cell - first + t) + 1) / count - 1);
    }
  }
  return quantile_(tail, upper);
}

void QuantileTable::evaluate(std::span<const double> tails, std::span<double> out) const {
  alignas(64) std::uint64_t words[kRun];
  for (std::size_t first = 0; first < out.size(); first += kRun) {
    const std::size_t count = std::min(kRun, out.size() - first), whole = count / kLanes * kLanes;
    const double* in = &tails[first];
    double* values = &out[first];
    for (std::size_t i = 0; i < whole; ++i)  // a tail of 1/2 wraps to 0, which is in no cubic
      words[i] = std::bit_cast<std::uint64_t>(1 + 2 * std::abs(in[i])) << 12 |
                 ~std::bit_cast<std::uint64_t>(in[i]) >> 63;
    const bool missed = kernels().quantiles(cubics_.data(), words, whole, values);
    for (std::size_t i = missed ? 0 : whole; i < count; ++i)
      if (i >= whole || values[i] != values[i])
        values[i] = (*this)(std::abs(in[i]), !std::signbit(in[i]));
  }
}

void QuantileTable::draw(Stream& stream, std::span<double> out) const {
  alignas(64) std::uint64_t words[kRun];
  for (std::size_t first = 0; first < out.size(); first += kRun) {
    const std::size_t count = std::min(kRun, out.size() - first), whole = count / kLanes * kLanes;
    double* values = &out[first];
    stream.fill({words, count});
    bool missed = kernels().quantiles(cubics_.data(), words, whole, values);
    if (whole < count) {
      double rest[kLanes];
      std::fill(words + count, words + whole + kLanes, words[whole]);
      missed |= kernels().quantiles(cubics_.data(), words + whole, kLanes, rest);
      std::copy_n(rest, count - whole, values + whole);
    }
    for (std::size_t i = 0; missed && i < count; ++i)
      if (values[i] != values[i]) values[i] = at_word(*this, words[i]);
  }
}

void draw(const SeverityPtr& law, std::uint64_t seed, std::span<double> out,
          const Execution& execution) {
  Stream stream(seed, 0, 0);
  if (out.size() < 2000) {  // too few to pay for a table
    const auto quantile = quantile_of(law);
    for (double& value : out) value = at_word(quantile, stream.next());
    return;
  }
  const QuantileTable table(law, execution);
  for (std::size_t first = 0; first < out.size(); first += 8 * kRun) {
    execution.check();
    table.draw(stream, out.subspan(first, std::min(8 * kRun, out.size() - first)));
  }
}

}  // namespace oprisk
