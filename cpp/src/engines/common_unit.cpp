#include "engines/common_unit.hpp"

#include <utility>

namespace oprisk {
namespace {

// Each point mass's ratio to the span so far is expanded as a continued fraction until it closes.
class CommonSpan {
 public:
  explicit CommonSpan(double least) : least_(least) {}
  double value() const { return first_ / parts_ >= least_ ? first_ / parts_ : 0; }

  void add(std::span<const Atom> atoms) {
    for (const Atom& atom : atoms) {
      if (first_ == 0) first_ = atom.value;
      if (atom.value == 0) continue;
      const double span = value();
      if (span == 0) return;
      double rest = atom.value / span, denominator = 1, previous = 0;
      while (span / denominator >= least_ && !is_multiple(atom.value, span / denominator)) {
        rest = 1 / (rest - std::floor(rest));
        previous = std::exchange(denominator, std::floor(rest) * denominator + previous);
      }
      parts_ *= denominator;
    }
  }

 private:
  double least_, first_ = 0, parts_ = 1;
};

}  // namespace

double common_span(const Total& total, double least) {
  CommonSpan span(least);
  for (std::size_t i = 0; i < total.cells(); ++i)
    if (total.counts().mean(i) > 0) span.add(total.severities()[i]->atoms());
  return span.value();
}

double common_span(std::span<const Atom> atoms, double least) {
  CommonSpan span(least);
  span.add(atoms);
  return span.value();
}

}  // namespace oprisk
