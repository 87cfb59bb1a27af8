#include <algorithm>

#include "oprisk/composites.hpp"
#include "oprisk/insurance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// E of the part of a loss that lies between two amounts.
double mean_between(const Severity& loss, double start, double end) {
  if (end <= start || loss.log_sf(start) == -infinity) return 0;
  if (end == infinity) return loss.stop_loss(start);
  const bool far_out = loss.sf(start) < 0.5 && loss.tail_index() > 1.1;
  return std::max(
      far_out ? loss.stop_loss(start) - loss.stop_loss(end) : loss.lev(end) - loss.lev(start), 0.);
}

SeverityPtr point_mass(double value) {
  const double one = 1;
  return std::make_shared<Discrete>(std::span(&value, 1), std::span(&one, 1));
}

}  // namespace

double Policy::recovery(double claims) const {
  return share * std::clamp(claims - annual_deductible, 0., annual_max_payment);
}

Tower::Tower(std::vector<Policy> policies) : policies_(std::move(policies)) {
  std::vector<double> edges{0, infinity};
  for (const Policy& policy : policies_) {
    non_negative("Policy: deductible", policy.deductible);
    non_negative("Policy: annual_deductible", policy.annual_deductible);
    require(policy.max_payment > 0 && policy.annual_max_payment > 0,
            "Policy: max_payment and annual_max_payment must be > 0, got ", policy.max_payment,
            " and ", policy.annual_max_payment);
    unit_interval("Policy: share", policy.share);
    unit_interval("Policy: probability_of_cover", policy.probability_of_cover);
    edges.insert(edges.end(), {policy.deductible, policy.deductible + policy.max_payment});
  }
  std::ranges::sort(edges);
  for (std::size_t i = 0; i + 1 < edges.size(); ++i) {
    if (edges[i] == edges[i + 1]) continue;
    Band& band = bands_.emplace_back(Band{edges[i], edges[i + 1], {}});
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      const Policy& policy = policies_[p];
      if (policy.deductible <= band.start && band.end <= policy.deductible + policy.max_payment)
        band.policies.push_back(p);
    }
  }
}

std::vector<double> Tower::mean_claims(const Severity& loss, double most, double largest) const {
  std::vector<double> claims(policies_.size());
  for (const Band& band : bands_) {
    double unpaid = 1;  // the chance that no earlier policy covers the loss
    for (const std::size_t p : band.policies) {
      const double pays = unpaid * policies_[p].probability_of_cover;
      const double end = std::min({band.end, policies_[p].deductible + most, largest});
      if (pays > 0) claims[p] += pays * mean_between(loss, band.start, end);
      unpaid -= pays;
    }
  }
  return claims;
}

std::vector<double> Tower::claims_on(double amount) const {
  return mean_claims(*point_mass(amount));
}

SeverityPtr Tower::retained(const SeverityPtr& loss) const {
  std::vector<double> slopes;
  for (const Policy& policy : policies_) slopes.push_back(1 - policy.share);
  slopes.push_back(1);
  return transformed(loss, slopes);
}

SeverityPtr Tower::claimed(const SeverityPtr& loss, std::size_t policy) const {
  require(policy < policies_.size(), "the tower has no policy ", policy);
  std::vector<double> slopes(policies_.size() + 1);
  slopes[policy] = 1;
  return transformed(loss, slopes);
}

// Given which policies cover a loss, the result is linear within each band: its slope is that of
// the policy that pays there, or the last of `slopes` if none does. So it is a mixture.
SeverityPtr Tower::transformed(const SeverityPtr& loss, std::span<const double> slopes) const {
  std::vector<std::size_t> uncertain;
  for (std::size_t p = 0; p < policies_.size(); ++p)
    if (policies_[p].probability_of_cover < 1) uncertain.push_back(p);
  require(uncertain.size() <= kMostUncertain, "an exact distribution takes at most ",
          kMostUncertain, " policies of uncertain cover, got ", uncertain.size());
  std::vector<SeverityPtr> pieces;
  std::vector<double> weights;
  std::vector<bool> covers(policies_.size(), true);
  for (unsigned outcome = 0; outcome < 1u << uncertain.size(); ++outcome) {
    double chance = 1;
    for (std::size_t i = 0; i < uncertain.size(); ++i) {
      const double cover = policies_[uncertain[i]].probability_of_cover;
      covers[uncertain[i]] = outcome >> i & 1;
      chance *= covers[uncertain[i]] ? cover : 1 - cover;
    }
    const auto slope_of = [&](const Band& band) {
      const auto payer = std::ranges::find_if(band.policies, [&](auto p) { return covers[p]; });
      return payer == band.policies.end() ? slopes.back() : slopes[*payer];
    };
    double value = 0;  // at the start of the band
    for (auto band = bands_.begin(); band != bands_.end() && chance > 0;) {
      const double start = band->start, slope = slope_of(*band);
      while (band != bands_.end() && slope_of(*band) == slope) ++band;
      const double end = band[-1].end;
      const double from = start > 0 ? loss->log_sf(start) : 0, to = loss->log_sf(end);
      if (const double mass = to < from ? -std::exp(from) * std::expm1(to - from) : 0; mass > 0) {
        const SeverityPtr inside = start > 0        ? truncate_above(loss, start, end)
                                   : end < infinity ? truncate(loss, -infinity, end)
                                                    : loss;
        const double shift = value - slope * start;
        pieces.push_back(slope == 0                 ? point_mass(value)
                         : slope == 1 && shift == 0 ? inside
                                                    : affine(inside, slope, shift));
        weights.push_back(chance * mass);
      }
      if (end < infinity) value += slope * (end - start);
    }
  }
  return mixture(std::move(pieces), std::move(weights));
}

}  // namespace oprisk
