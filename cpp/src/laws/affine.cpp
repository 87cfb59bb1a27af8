#include "oprisk/composites.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

class Affine final : public Severity {
 public:
  Affine(SeverityPtr base, double factor, double shift)
      : base_(std::move(base)),
        factor_(positive("a distribution's factor", factor)),
        shift_(finite("a distribution's shift", shift)) {
    for (const Atom& atom : base_->atoms()) atoms_.push_back({map(atom.value), atom.probability});
  }

  Support support() const override {
    return {map(base_->support().lower), map(base_->support().upper)};
  }
  double log_pdf(double y) const override { return base_->log_pdf(unmap(y)) - std::log(factor_); }
  double log_sf(double y) const override { return base_->log_sf(unmap(y)); }
  double inverse_log_sf(double log_q) const override { return map(base_->inverse_log_sf(log_q)); }
  double tail_index() const override { return base_->tail_index(); }
  double left_tail_index() const override { return base_->left_tail_index(); }
  std::span<const Atom> atoms() const override { return atoms_; }
  double continuous_mass() const override { return base_->continuous_mass(); }
  bool declares_kinks() const override { return base_->declares_kinks(); }

  void sf_many(std::span<const double> y, std::span<double> out) const override {
    std::vector<double> x(y.size());
    for (std::size_t i = 0; i < y.size(); ++i) x[i] = unmap(y[i]);
    base_->sf_many(x, out);
  }

  std::vector<double> kinks() const override {
    std::vector<double> points = base_->kinks();
    for (double& point : points) point = map(point);
    return points;
  }

  std::vector<Hump> humps() const override {
    std::vector<Hump> found = base_->humps();
    for (Hump& hump : found) hump = {map(hump.location), factor_ * hump.width};
    return found;
  }

 private:
  double map(double x) const { return factor_ * x + shift_; }

  // The largest x that maps to y or less, so that rounding puts no point mass on the wrong side.
  double unmap(double y) const {
    double x = (y - shift_) / factor_;
    if (atoms_.empty() || std::isinf(x)) return x;
    for (int i = 0; i < 4 && map(x) > y; ++i) x = std::nextafter(x, -infinity);
    for (int i = 0; i < 4 && map(std::nextafter(x, infinity)) <= y; ++i)
      x = std::nextafter(x, infinity);
    return x;
  }

  double finite_moment(double k) const override {
    if (shift_ == 0) return std::pow(factor_, k) * base_->moment(k);
    return k == 1 ? map(base_->mean()) : Severity::finite_moment(k);
  }
  double finite_variance() const override { return factor_ * factor_ * base_->variance(); }
  double finite_mean_excess(double u) const override {
    return factor_ * base_->mean_excess(unmap(u));
  }

  SeverityPtr base_;
  double factor_, shift_;
  std::vector<Atom> atoms_;
};

}  // namespace

SeverityPtr affine(SeverityPtr law, double factor, double shift) {
  return std::make_shared<Affine>(std::move(law), factor, shift);
}

}  // namespace oprisk
