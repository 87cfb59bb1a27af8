#include "laws/tail_integral.hpp"

#include <algorithm>
#include <queue>

#include "numerics/legendre.hpp"
#include "numerics/sum.hpp"

namespace oprisk {
namespace {

constexpr double kFarthest = 680;  // log distance; just short of overflow
constexpr int kMostSplits = 400;

struct Piece {
  double start, end, value, error;
  bool operator<(const Piece& other) const { return error < other.error; }
};

// Where the integrand changes, as sorted log distances from the start.
std::vector<double> landmarks(const Severity& law, double from, double to, double scale) {
  std::vector<double> points = law.kinks();
  for (const Atom& atom : law.atoms()) points.push_back(atom.value);
  points.insert(points.end(), {to, law.support().lower, law.support().upper});
  if (const auto humps = law.humps(); humps.size() > 1)
    for (const Hump& hump : humps)
      for (const double widths : {-12, -3, 0, 3, 12})
        points.push_back(hump.location + widths * hump.width);
  const double direction = to > from ? 1 : -1, log_sf = law.log_sf(from), cdf = law.cdf(from);
  for (const double fall : {1e-14, 1e-6, 1e-2, 1., 8., 36.}) {
    if (direction < 0) points.push_back(law.ppf(cdf * std::exp(-fall)));
    if (direction > 0 && log_sf - fall < log_sf)
      points.push_back(law.inverse_log_sf(log_sf - fall));
  }
  for (const double multiple : {1, 40}) points.push_back(from + direction * multiple * scale);

  std::vector<double> logs;
  for (const double point : points) {
    const double distance = direction * (point - from);
    if (distance > 0 && distance < infinity && distance <= std::abs(to - from))
      logs.push_back(std::log(distance));
  }
  if (logs.empty()) logs.push_back(0);
  std::sort(logs.begin(), logs.end());
  logs.insert(logs.begin(), {logs[0] - 40, logs[0] - 20, logs[0] - 8, logs[0] - 2});
  logs.erase(std::unique(logs.begin(), logs.end()), logs.end());
  return logs;
}

}  // namespace

// In log distance a power tail decays exponentially, and a singular start is smooth.
double integrate_along(const Severity& law, double from, double to,
                       const std::function<double(double, double)>& log_integrand, double scale) {
  if (from == to) return 0;
  const GaussLegendre& rule = gauss_legendre();
  const auto log_height = [&](double v) {
    const double distance = std::exp(v);
    return v + log_integrand(to > from ? from + distance : from - distance, distance);
  };
  std::priority_queue<Piece> pieces;
  Sum total;
  const auto add = [&](double start, double end) {
    NodeValues values;
    for (int i = 0; i < kNodes; ++i)
      values[i] = std::exp(log_height((start + end + (end - start) * rule.nodes[i]) / 2));
    const double value = (end - start) * rule.average(values.data());
    pieces.push({start, end, value, (end - start) * rule.roughness(values.data())});
    total += value;
    return value;
  };

  const std::vector<double> cuts = landmarks(law, from, to, scale);
  for (std::size_t i = 1; i < cuts.size(); ++i) add(cuts[i - 1], cuts[i]);
  if (std::isinf(to)) {
    double v = cuts.back();
    bool spent = false;
    for (double width = 1; v < kFarthest && !spent; width = std::min(2 * width, 64.)) {
      const double end = std::min(v + width, kFarthest);
      spent = add(v, end) <= 1e-17 * total.value() && !(log_height(end) > log_height(v));
      v = end;
    }
    if (!spent) {  // a tail that barely converges: continue it as the power law it has become
      const double height = log_height(v), decay = (log_height(v - 32) - height) / 32;
      if (height > -infinity) total += decay > 0 ? std::exp(height) / decay : infinity;
    }
  }
  if (!std::isfinite(total.value())) return infinity;
  const double tolerance = law.declares_kinks() ? 1e-11 : 1e-13;
  for (int split = 0; split < kMostSplits && pieces.top().error > tolerance * total.value();
       ++split) {
    const Piece worst = pieces.top();
    pieces.pop();
    total += -worst.value;
    add(worst.start, (worst.start + worst.end) / 2);
    add((worst.start + worst.end) / 2, worst.end);
  }
  return std::isfinite(total.value()) ? total.value() : infinity;
}

}  // namespace oprisk
