#include <thread>

#include "check.hpp"

namespace oprisk::checks {
namespace {

// The shot-noise count and the Student copula build tables on first use.
void shared_models() {
  const FrequencyPtr count = shot_noise_cox(4, 0.5, 2);
  const SeverityPtr loss = make<FoldedStable>(1.5, 1.);
  const Compound cell(count, loss);
  const double correlation[] = {1, 0.5, 0.5, 1};
  const CopulaPtr copula = student_copula(correlation, 4);
  const auto figures = [&] {
    std::vector<double> found(64);
    draw(*copula, 1, found, {2});
    found.push_back(count->sf(90));
    found.push_back(value_at_risk(cell).value);
    found.push_back(fft(cell, {1., 512}).tail_mass);
    simulate(IndependentCells({count}, {make<Gamma>(2., 1.)}), 1, 0, {found.data(), 8});
    return found;
  };

  std::vector<std::vector<double>> results(8);
  std::vector<std::thread> callers;
  for (auto& result : results) callers.emplace_back([&] { result = figures(); });
  for (auto& caller : callers) caller.join();
  const std::vector<double> alone = figures();
  for (const auto& result : results) expect("many callers at once", result == alone);
}

void cancelling() {
  struct Stop {};
  int polls = 0;
  const Execution impatient{4, [&] {
                              if (++polls > 2) throw Stop{};
                            }};
  const IndependentCells endless({make<Poisson>(1e11)}, {make<Exponential>(1.)});
  std::vector<double> totals(100);
  expect_throw<Stop>("a poll cancels",
                     [&] { simulate(endless, 1, 0, totals, nullptr, 0, impatient); });
  expect_throw<Stop>("a task's error reaches the caller", [] {
    parallel_for(100, {4}, [](std::size_t i, const Execution&) {
      if (i == 50) throw Stop{};
    });
  });
}

}  // namespace

void threads() {
  shared_models();
  cancelling();
}

}  // namespace oprisk::checks
