#include "dependence/conditional_band.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dependence/margin_shape.hpp"

namespace oprisk {
namespace {

// The density in a bin draws on this many bins to either side.
constexpr int kStencilReach = 2, kStencil = 2 * kStencilReach + 1;
// Tuned: a piece of a bin is halved until the mean loss in it is right to this share of a step, or
// it is this narrow.
constexpr double kPieceTolerance = 3e-4, kNarrowestPiece = 0x1p-16;

using Quartic = std::array<double, 5>;

constexpr double evaluate_quartic(const Quartic& c, double t) {
  return (((c[4] * t + c[3]) * t + c[2]) * t + c[1]) * t + c[0];
}

// The density at t in [0, 1] that a unit of probability in each nearby bin gives: the slope of the
// quintic through the cdf at the edges -2, ..., 3.
constexpr std::array<Quartic, kStencil> kBinDensities = [] {
  std::array<Quartic, kStencil> densities{};
  for (int edge = 1; edge <= kStencil; ++edge) {
    std::array<double, 6> basis{1};
    for (int other = 0; other <= kStencil; ++other) {
      for (int j = 5; j >= 0 && other != edge; --j)
        basis[j] = ((j ? basis[j - 1] : 0) - (other - kStencilReach) * basis[j]) / (edge - other);
    }
    for (int bin = 0; bin < edge; ++bin)
      for (int j = 0; j < 5; ++j) densities[bin][j] += (j + 1) * basis[j + 1];
  }
  return densities;
}();

// A quadrature rule for the bins, on which the loss crosses no lattice point between nodes.
class BinQuadrature {
 public:
  struct Node {
    int bin;
    double t, weight, steps;
  };

  BinQuadrature(const QuantileTable& margin, const LogitBins& bins, const CellLattice& lattice)
      : margin_(margin), bins_(bins), lattice_(lattice) {
    nodes.reserve(3 * lattice.size + 8 * bins.count);
    bin_ = -kStencilReach;
    for (double start = steps_at(0); bin_ < static_cast<int>(bins.count) + kStencilReach; ++bin_) {
      const double end = steps_at(1);
      add(0, 1, start, start == end ? end : steps_at(0.5), end);
      start = end;
    }
  }

  std::vector<Node> nodes;

 private:
  double steps_at(double t) const {
    double amount = quantile_at_logit(margin_, bins_.edge(bin_ + t));
    if (lattice_.unit > 0) {
      const double multiple = lattice_.unit * std::round(amount / lattice_.unit);
      if (lattice_.discrete || std::abs(amount - multiple) <= kPointMassError * std::abs(amount))
        amount = multiple;
    }
    return std::clamp((amount - lattice_.origin) / lattice_.step, 0., lattice_.cap());
  }

  void add(double from, double width, double start, double middle, double end) {
    if (start == end) return add_gauss(from, width, {start}, 0, 4);
    const Quartic q = {start, steps_at(from + width / 4), middle, steps_at(from + 0.75 * width),
                       end};
    const double rise = std::abs(end - start);
    const double third = q[3] - 3 * q[2] + 3 * q[1] - q[0];
    const double fourth = q[4] - 3 * q[3] + 3 * q[2] - q[1] - third;
    const double noise =
        kPieceTolerance + kMarginAmountError * std::abs(middle + lattice_.origin / lattice_.step);
    if (!lattice_.discrete && std::abs(fourth) <= noise && std::abs(third) <= rise / 10 + noise)
      return add_smooth(from, width, q, third, fourth);
    if (std::min(rise, 5.) * width <= kPieceTolerance || width <= kNarrowestPiece) {
      constexpr Quartic boole = {7. / 90, 32. / 90, 12. / 90, 32. / 90, 7. / 90};
      for (int i = 0; i < 5; ++i)
        nodes.push_back({bin_, from + width * i / 4, width * boole[i], q[i]});
      return;
    }
    add(from, width / 2, q[0], q[1], q[2]);
    add(from + width / 2, width / 2, q[2], q[3], q[4]);
  }

  // The loss is the quartic through the five values, at s = 0, ..., 4. It is cut at lattice points.
  void add_smooth(double from, double width, const Quartic& q, double third, double fourth) {
    const double first = q[1] - q[0], second = q[2] - 2 * q[1] + q[0];
    const Quartic loss = {q[0], first - second / 2 + third / 3 - fourth / 4,
                          second / 2 - third / 2 + fourth * 11 / 24, third / 6 - fourth / 4,
                          fourth / 24};
    double s = 0;
    for (double point = std::floor(q[0]) + 1; point < q[4]; ++point) {
      int i = 0;
      while (q[i + 1] < point) ++i;
      const double slope = q[i + 1] - q[i];
      double cut = i + (point - q[i]) / slope;
      cut = std::clamp(cut + (point - evaluate_quartic(loss, cut)) / slope, s, 4.);
      add_gauss(from, width, loss, s, cut);
      s = cut;
    }
    add_gauss(from, width, loss, s, 4);
  }

  void add_gauss(double from, double width, const Quartic& loss, double low, double high) {
    constexpr double offset = 0.3872983346207417;  // sqrt(3 / 5) / 2
    for (const int side : {-1, 0, 1}) {
      const double s = (low + high) / 2 + side * offset * (high - low);
      const double steps = std::clamp(evaluate_quartic(loss, s), 0., lattice_.cap());
      const double weight = (side ? 5. : 8.) / 18 * (high - low) / 4 * width;
      nodes.push_back({bin_, from + width * s / 4, weight, steps});
    }
  }

  const QuantileTable& margin_;
  const LogitBins& bins_;
  const CellLattice& lattice_;
  int bin_;
};

}  // namespace

ConditionalBand::ConditionalBand(const QuantileTable& margin, const LogitBins& bins, bool reflected,
                                 const CellLattice& lattice, std::span<const double> damping)
    : rows(lattice.size + 1) {
  const auto nodes = BinQuadrature(margin, bins, lattice).nodes;
  const std::size_t size = lattice.size;
  const auto first_column = [&](int bin) {
    const int mirrored = reflected ? static_cast<int>(bins.count) - 1 - bin : bin;
    return static_cast<std::uint32_t>(mirrored - kStencilReach + int{LogitBins::kPadding});
  };
  const auto row_of = [&](double steps, int offset) {
    return static_cast<std::size_t>(static_cast<int>(steps) + offset - 1) & (size - 1);
  };

  // The columns that each row spans, and where its weights start.
  std::vector<std::uint32_t> ends(size + 1), starts(size + 1);
  for (BandRow& row : rows) row.first = UINT32_MAX;
  const auto widen = [&](std::size_t row, std::uint32_t column) {
    rows[row].first = std::min(rows[row].first, column);
    ends[row] = std::max(ends[row], column + kStencil);
  };
  for (const auto& node : nodes) {
    widen(size, first_column(node.bin));
    for (int j = 0; j < 4 && node.steps < lattice.cap(); ++j)
      widen(row_of(node.steps, j), first_column(node.bin));
  }
  std::uint32_t total = 0;
  for (std::size_t k = 0; k <= size; ++k) {
    rows[k] = ends[k] ? BandRow{rows[k].first, (ends[k] - rows[k].first + 1) / 2 * 2} : BandRow{};
    starts[k] = total;
    total += rows[k].count;
  }

  weights.resize(total);
  for (const auto& [bin, t, weight, steps] : nodes) {
    std::array<double, kStencil> densities;
    for (int j = 0; j < kStencil; ++j)
      densities[reflected ? kStencil - 1 - j : j] = weight * evaluate_quartic(kBinDensities[j], t);
    const auto add = [&, column = first_column(bin)](std::size_t row, double factor) {
      double* out = &weights[starts[row] + column - rows[row].first];
      for (int j = 0; j < kStencil; ++j) out[j] += factor * densities[j];
    };
    add(size, steps);
    if (steps >= lattice.cap()) continue;
    const double f = steps - static_cast<int>(steps), g = 1 - f;
    std::array shares = {-f * g * (1 + g) / 6, (1 + f) * g * (1 + g) / 2, (1 + f) * f * (1 + g) / 2,
                         -(1 + f) * f * g / 6};
    if (lattice.linear) shares = {0, g, f, 0};
    for (int j = 0; j < 4; ++j) add(row_of(steps, j), shares[j] * damping[row_of(steps, j)]);
  }
}

}  // namespace oprisk
