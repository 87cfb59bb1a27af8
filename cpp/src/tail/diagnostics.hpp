// What a validator asks of a cell's posterior: where it comes from, and whether it fits.
#pragma once

#include "oprisk/tail_fit.hpp"
#include "tail/posterior.hpp"

namespace oprisk::tail {

class Diagnostician {
 public:
  explicit Diagnostician(const Hierarchy& prior);

  TailDiagnostics diagnose(const Posterior& posterior, std::size_t cell,
                           const Likelihood& likelihood, double rate) const;

 private:
  struct ShapePrior {
    bool power;
    Quadratic log_density;
  };
  std::vector<ShapePrior> shapes_;
  // By likeness and shape, the prior of a cell before its bank is seen.
  std::vector<std::vector<ShapePrior>> following_;
  Quadratic vague_;
};

}  // namespace oprisk::tail
