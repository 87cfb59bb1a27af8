#include <algorithm>
#include <cmath>

#include "check.hpp"

namespace oprisk::checks {
namespace {

// A severity's evenly spaced quantiles, as ten years of losses.
CellEvidence ideal_cell(const Severity& severity, std::size_t count) {
  CellEvidence cell{.losses = {}, .thresholds = {severity.support().lower}, .years = 10};
  for (std::size_t i = 0; i < count; ++i)
    cell.losses.push_back(severity.isf((double(i) + 0.5) / double(count)));
  return cell;
}

void a_flat_curve_is_a_pareto() {
  const double rarities[] = {0, 1, 4}, indices[] = {0.4, 0.4, 0.4};
  const TailCurve curve(3, rarities, indices);
  const Pareto pareto(2.5, 3);
  expect_near("tail curve sf", curve.sf(50), pareto.sf(50), 1e-13);
  expect_near("tail curve pdf", curve.pdf(5), pareto.pdf(5), 1e-13);
  expect_near("tail curve variance", curve.variance(), pareto.variance(), 1e-9);
  expect_near("tail curve VaR", value_at_risk(Compound(Poisson(20), curve)).value,
              value_at_risk(Compound(Poisson(20), pareto)).value, 3e-6);
  expect_throw("tail curve without indices", [&] { TailCurve(3, rarities, {}); });
}

void many_losses_give_the_true_capital() {
  const Pareto pareto(1.25, 100);
  const CellEvidence cells[] = {ideal_cell(pareto, 20'000)};
  const Interval found = TailFit(cells).capital().total;
  const double truth = value_at_risk(Compound(Poisson(2000), pareto)).value;
  expect_near("tail fit of a Pareto", found.value, truth, 0.25);
  expect("tail fit's interval", found.lower < truth && truth < found.upper);
}

void threads_change_nothing() {
  const Pareto pareto(1.5, 1);
  const CellEvidence cells[] = {ideal_cell(pareto, 300), ideal_cell(pareto, 5),
                                ideal_cell(pareto, 0)};
  const TailFit fit(cells);
  const TailCapital one = fit.capital(0.99, {200, 7}, {}, {1}),
                    four = fit.capital(0.99, {200, 7}, {}, {4});
  expect("tail fit settles", fit.converged());
  expect("tail draws on threads", one.draws == four.draws);
  expect("a cell without losses", one.cells[2].value == 0 && one.cells[2].upper > 0);
  expect("a thin cell borrows",
         fit.diagnostics(1).shares.other_cells > fit.diagnostics(1).shares.own);
  expect_throw("a cell that is not there", [&] { fit.severity(3); });
  expect_throw("no draws", [&] { fit.capital(0.99, {0}); });
}

// Half of ten years were recorded from the median up, so they show half of their losses.
void thresholds_by_loss_thin_the_count() {
  const Pareto all(1.5, 1);
  const double median = all.isf(0.5);
  CellEvidence cell = ideal_cell(all, 1000);
  cell.thresholds.assign(1000, 1);
  for (const double loss : ideal_cell(Pareto(1.5, median), 500).losses) {
    cell.losses.push_back(loss);
    cell.thresholds.push_back(median);
  }
  expect_near("rate under thresholds by loss", TailFit({&cell, 1}).frequency(0)->mean(), 200, 0.02);
  cell.periods = {{1000, 5}, {500, 5, median}};
  expect_near("rate under thresholds by period", TailFit({&cell, 1}).frequency(0)->mean(), 200,
              0.02);
}

// Pearson's dispersion of these counts is 2 * 30^2 / 50 / 3 = 12.
void overdispersed_counts_are_negative_binomial() {
  CellEvidence cell = ideal_cell(Pareto(1.5, 1), 200);
  cell.periods = {{20}, {50}, {80}, {50}};
  expect_near("overdispersion", TailFit({&cell, 1}).frequency(0)->variance(), 12 * 50, 1e-12);
}

void bad_evidence_is_refused() {
  const CellEvidence bad[] = {
      {.losses = {}},
      {.losses = {1, -2}},
      {.losses = {1, std::nan("")}},
      {.losses = {1, 2}, .thresholds = {1.5}},
      {.losses = {1, 2, 3}, .thresholds = {1, 1}},
      {.losses = {1, 2}, .years = 0},
      {.losses = {1, 2}, .periods = {{3}}},
      {.losses = {1, 2}, .external = {{{5, 6}, {}}}},
      {.losses = {1, 2}, .statements = {{0.5, 10}}},
  };
  for (const CellEvidence& cell : bad) expect_throw("bad evidence", [&] { TailFit({&cell, 1}); });
  const CellEvidence good[] = {{.losses = {1, 2}}};
  expect_throw("bad prior", [&] { TailFit(good, {.pooling = 2}); });
}

}  // namespace

void tails() {
  a_flat_curve_is_a_pareto();
  many_losses_give_the_true_capital();
  threads_change_nothing();
  thresholds_by_loss_thin_the_count();
  overdispersed_counts_are_negative_binomial();
  bad_evidence_is_refused();
}

}  // namespace oprisk::checks
