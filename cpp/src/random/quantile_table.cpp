#include <algorithm>
#include <bit>
#include <numeric>

#include "numerics/legendre.hpp"
#include "oprisk/random.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

constexpr int kCells = 1 << kCellBits;
constexpr std::size_t kRun = kMostLookUps, kManyAtoms = 8;
constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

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

// Each point mass is the quantile for start < p <= end. A step that no p reaches ends the list.
struct Step {
  double start, end, value;
};

std::vector<Step> steps_of(const Severity& law) {
  std::vector<Step> steps;
  for (const auto& [value, probability] : law.atoms()) {
    const double end = law.cdf(value);
    const bool adjoins = !steps.empty() && end - probability - steps.back().end < 1e-14;
    steps.push_back({adjoins ? steps.back().end : end - probability, end, value});
  }
  steps.push_back({infinity, infinity, kMissing});
  return steps;
}

// With as many slots as point masses of equal weight, no slot holds more than one jump.
std::vector<double> atom_rows(const std::vector<Step>& steps) {
  const double lightest = std::transform_reduce(
      steps.begin(), steps.end() - 1, 1., [](double a, double b) { return std::min(a, b); },
      [](const Step& step) { return step.end - step.start; });
  const auto count = static_cast<double>(steps.size());
  const std::size_t slots = std::bit_ceil(
      static_cast<std::size_t>(std::min({1 / std::max(lightest, 1e-9), 8 * count + 1024, 0x1p20})));
  std::vector<double> rows;
  const Step* step = steps.data();
  for (std::size_t slot = 0; slot < slots; ++slot) {
    const double from = static_cast<double>(slot) / static_cast<double>(slots),
                 to = from + 1 / static_cast<double>(slots);
    while (step->end <= from) ++step;
    const bool starts_within = step->start > from + 1e-14;
    const double level = starts_within ? step->start : step->end;
    const Step& next = starts_within ? *step : step[1];
    const bool fills = next.start == level && next.end >= to - 1e-14;
    rows.insert(rows.end(),
                {level, starts_within ? kMissing : step->value, fills ? next.value : kMissing, 0});
  }
  return rows;
}

template <class Quantile>
double at_word(const Quantile& quantile, std::uint64_t word) {
  return quantile(Stream::to_uniform(word) / 2, word & 1);
}

}  // namespace

QuantileTable::QuantileTable(Quantile quantile, double rtol, const Execution& execution)
    : quantile_(std::move(quantile)),
      cubics_((kOctaves + 1) * kCells * 8, kMissing),
      polynomial_of_(cubics_.size() / 4) {
  for (int octave = 0; octave < kOctaves; ++octave) {
    for (const bool upper : {false, true}) {
      execution.check();
      tabulate(upper, octave, 0, kCells, rtol);
    }
  }
}

QuantileTable::QuantileTable(SeverityPtr law, const Execution& execution)
    : QuantileTable(quantile_of(law), 1e-8, execution) {
  if (law->atoms().size() < kManyAtoms) return;
  atoms_ = atom_rows(steps_of(*law));
  only_atoms_ = law->continuous_mass() == 0;
}

// One polynomial through 16 quantiles stands in for the function over `count` cells, so that a
// distribution with a slow quantile is asked only a few hundred times.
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

// `words` has room for kRun of them, and exact(i) serves where the tables have nothing.
template <class Exact>
void QuantileTable::look_up(std::uint64_t* words, std::span<double> out, Exact exact) const {
  const auto run = [&](const std::uint64_t* from, std::size_t count, double* values) {
    std::uint64_t missed = 0;
    if (only_atoms_)
      std::fill_n(values, count, kMissing);
    else
      missed = kernels().quantiles(cubics_.data(), from, count, values);
    if (atoms_.empty()) return missed;
    return kernels().atoms(atoms_.data(), std::countr_zero(atoms_.size() / 4), from, count, values);
  };
  const std::size_t count = out.size(), whole = count / kLanes * kLanes;
  std::uint64_t missed = run(words, whole, out.data());
  if (whole < count) {
    double rest[kLanes];
    std::fill(words + count, words + whole + kLanes, words[whole]);
    missed |= run(words + whole, kLanes, rest) << whole / kLanes;
    std::copy_n(rest, count - whole, &out[whole]);
  }
  for (; missed; missed &= missed - 1) {
    const std::size_t first = kLanes * static_cast<std::size_t>(std::countr_zero(missed));
    for (std::size_t i = first; i < std::min(first + kLanes, count); ++i)
      if (out[i] != out[i]) out[i] = exact(i);
  }
}

void QuantileTable::evaluate(std::span<const double> tails, std::span<double> out) const {
  alignas(64) std::uint64_t words[kRun];
  for (std::size_t first = 0; first < out.size(); first += kRun) {
    const std::size_t count = std::min(kRun, out.size() - first);
    const double* in = &tails[first];
    kernels().tail_words(in, count, words);
    look_up(words, out.subspan(first, count),
            [&](std::size_t i) { return (*this)(std::abs(in[i]), !std::signbit(in[i])); });
  }
}

void QuantileTable::draw(Stream& stream, std::span<double> out) const {
  alignas(64) std::uint64_t words[kRun];
  for (std::size_t first = 0; first < out.size(); first += kRun) {
    const std::size_t count = std::min(kRun, out.size() - first);
    stream.fill({words, count});
    look_up(words, out.subspan(first, count),
            [&](std::size_t i) { return at_word(*this, words[i]); });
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
