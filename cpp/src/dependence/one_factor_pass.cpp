// How one pass is laid out and run.
#include "dependence/one_factor_solver.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "dependence/factor_integral.hpp"
#include "laws/special.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// Derived: the factors and the bins leave out this share of the smallest tail that is wanted.
constexpr double kNeglected = 1e-6;
// Tuned: the first bins are this many conditional widths wide, within limits, and each pass
// narrows them.
constexpr double kBinWidths = 0.7, kWidestBin = 0.6, kNarrowestBin = 0.04, kBinNarrowing = 0.8;
// Tuned: the amount that is wanted lies at this share of the lattice.
constexpr double kTopPlace = 0.7;
// Tuned for speed: the sizes of lattices, and the work of a pass in points times convolutions. A
// pass that would cost less than kFreeWork starts finer; kMostPassWork is about a second.
constexpr std::size_t kLeastSize = 128, kLargestFirstSize = 1024;
constexpr std::size_t kLargestSize = 1 << 16;
constexpr double kFreeWork = 1e6, kMostPassWork = 5e8;
// Tuned: with this many steps between point masses, they can be told from the density around.
constexpr double kFewestStepsPerUnit = 8;
// Tuned: with this many points for each cell, the spread that linear sharing adds is slight.
constexpr std::size_t kLinearPointsPerCell = 4096;

FactorForm checked_form(const std::vector<Margin>& margins, const CopulaPtr& copula) {
  require_margins(margins, copula);
  const auto form = factor_form(*copula);
  require(form.has_value(), "this copula has no one-factor form; use an ImportanceSampler");
  return *form;
}

// The largest change that matters to a pass's points, relative to their tails.
double change_at_points(const OneFactorSolver::Pass& pass, const TotalLattice& lattice,
                        std::span<const double> change) {
  double worst = 0;
  for (std::size_t i = 0; i < pass.points.size(); ++i) {
    const TailPoint& point = pass.points[i];
    const double place = lattice.place(point.amount), doubt = 1.5 + pass.doubts[i] / lattice.step;
    const double end = std::min(place + doubt, lattice.last_place());
    for (double k = std::ceil(std::max(place - doubt, 0.)); k <= end; ++k)
      worst = std::max(worst, std::abs(change[std::size_t(k)]) / nearer_tail(point.tail));
    if (!pass.with_shortfall) continue;
    const double excess = TotalLattice::stop_loss_of(change, lattice.size, place);
    const double scale = kTopPlace * static_cast<double>(lattice.size);
    worst = std::max(worst, std::abs(excess) / scale / std::max(point.tail, kLeastTail));
  }
  return worst;
}

}  // namespace

OneFactorSolver::OneFactorSolver(std::vector<Margin> margins, CopulaPtr copula,
                                 const Execution& execution)
    : margins_(std::move(margins)),
      copula_(std::move(copula)),
      form_(checked_form(margins_, copula_)),
      masses_(find_point_masses(margins_, execution)) {
  for (const Margin& margin : margins_) {
    lowest_.push_back(lowest_loss(*margin));
    least_ += lowest_.back();
    bottom_ += (*margin)(0, false);
    most_ += (*margin)(0, true);
  }
  const auto nodes = [](const FactorAxis& axis) {
    return static_cast<double>(axis.points.size()) + (axis.to > axis.from ? 64 : 0);
  };
  convolutions_ = std::max(nodes(form_.shift(6, 1)), 32.) * nodes(form_.scale(6)) *
                  static_cast<double>(margins_.size() + 2);
}

std::size_t OneFactorSolver::largest_size(double nodes) const {
  const double convolutions =
      std::max(convolutions_, nodes * static_cast<double>(margins_.size() + 2));
  const auto affordable = std::bit_floor(static_cast<std::size_t>(kMostPassWork / convolutions));
  return std::clamp(affordable, 8 * kLeastSize, kLargestSize);
}

// Point masses that are far enough apart to matter get a lattice that can hold them.
std::size_t OneFactorSolver::first_size(double top, double rtol) const {
  const auto cheap = std::bit_floor(static_cast<std::size_t>(kFreeWork / convolutions_));
  const std::size_t usual = std::clamp(cheap, kLeastSize, kLargestFirstSize);
  if (!(masses_.unit > rtol * std::abs(top))) return usual;
  const double units = (top - least_) / masses_.unit + static_cast<double>(margins_.size());
  const double needed = 1.1 * units * (masses_.discrete ? 1 : kFewestStepsPerUnit) / kTopPlace + 16;
  if (needed > static_cast<double>(largest_size())) return usual;
  return std::max(usual, std::bit_ceil(static_cast<std::size_t>(needed)));
}

std::vector<CellLattice> OneFactorSolver::lattices(const Pass& pass) const {
  const double points = kTopPlace * static_cast<double>(pass.size) - ConditionalSum::kGuard;
  const double range = std::max(pass.top - least_, 1e-13 * std::abs(least_) + 1e-290);
  const double unit = masses_.unit;
  std::vector<CellLattice> cells;
  double lowered = 0;
  for (const double lowest : lowest_) {
    const double origin = unit > 0 ? unit * std::floor(lowest / unit + 1e-9) : lowest;
    cells.push_back({origin, 0, pass.size, unit, masses_.discrete});
    lowered += lowest - origin;
  }
  const double per_unit = std::floor(unit / ((range + std::max(lowered, 0.)) / points));
  const bool aligned = pass.number > 0 && lowered < range + unit && per_unit < 1e9 &&
                       per_unit >= (masses_.discrete ? 1 : kFewestStepsPerUnit);
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (aligned)
      cells[i].step = masses_.discrete ? unit : unit / per_unit;
    else
      cells[i] = {lowest_[i], range / points, pass.size, 0, false};
    cells[i].linear = pass.size >= kLinearPointsPerCell * cells.size();
  }
  return cells;
}

std::vector<Estimate> OneFactorSolver::excesses(const Pass& pass) const {
  const auto cells = lattices(pass);
  std::vector<Estimate> found;
  for (std::size_t i = 0; i < cells.size(); ++i)
    found.push_back(
        expected_excess(*margins_[i], cells[i].origin + cells[i].cap() * cells[i].step));
  return found;
}

TotalLattice OneFactorSolver::run(const Pass& pass, const ConditionalSum::Weightings* weightings,
                                  const Execution& execution) const {
  const auto cells = lattices(pass);
  const double step = cells[0].step;
  TotalLattice lattice{-step * ConditionalSum::kGuard, step, pass.size, 0, 0};
  for (const CellLattice& cell : cells) lattice.start += cell.origin;
  // Without a unit, the one place known to hold a point mass is the least total.
  lattice.period = cells[0].unit > 0 ? std::size_t(std::round(cells[0].unit / step)) : pass.size;
  lattice.phase = ConditionalSum::kGuard % lattice.period;

  double least_tail = 1;
  for (const TailPoint& point : pass.points)
    least_tail = std::min(least_tail, nearer_tail(point.tail));
  const double log_neglected = std::log(least_tail * kNeglected);
  const double width = std::clamp(kBinWidths * form_.width, kNarrowestBin, kWidestBin) *
                       std::pow(kBinNarrowing, std::min(pass.number, 5) - 1);
  const double reach = std::log(static_cast<double>(cells.size())) - log_neglected;
  const LogitBins bins{width, 2 * static_cast<std::size_t>(std::ceil(reach / width))};

  FactorRule rule{normal_inverse_log_sf(log_neglected), pass.number, {}, 0};
  if (pass.number > 0) {
    rule.norm = [&](auto change) { return change_at_points(pass, lattice, change); };
    rule.tolerance = pass.tolerance;
  }
  // Threads take longer to start than a small pass does.
  const bool small = convolutions_ * static_cast<double>(pass.size) < 2 * kFreeWork;
  const Execution shared{small ? 1 : execution.threads, execution.poll};
  const ConditionalSum sum(margins_, form_, bins, cells, weightings, shared);
  FactorIntegral integral = integrate_factors(sum, form_, rule, shared);
  lattice.values = std::move(integral.values);
  lattice.rule_error = integral.error;
  lattice.nodes = integral.nodes;
  return lattice;
}

}  // namespace oprisk
