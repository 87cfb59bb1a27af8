// From two cells' losses to their capital at 99.9%, with its 90% interval.
#include <cstdio>
#include <oprisk/oprisk.hpp>
#include <vector>

int main() {
  // Invented losses of five years, in thousands, recorded from a threshold of 10.
  const std::vector<double> fraud{11, 12, 12, 14, 15, 17, 19,  22,  24,  27,  31,  36,
                                  40, 48, 55, 67, 83, 98, 130, 175, 240, 380, 720, 1900};
  const std::vector<double> outages{13, 21, 45, 310};
  const oprisk::CellEvidence cells[] = {{.losses = fraud, .thresholds = {10}, .years = 5},
                                        {.losses = outages, .thresholds = {10}, .years = 5}};

  const oprisk::TailFit fit(cells);
  const oprisk::Interval total = fit.capital(0.999).total;
  std::printf("capital %.0f, 90%% interval %.0f to %.0f\n", total.value, total.lower, total.upper);
  const oprisk::TailSources shares = fit.diagnostics(1).shares;
  std::printf("the outages' tail: %.0f%% own losses, %.0f%% the other cell, %.0f%% the prior\n",
              100 * shares.own, 100 * shares.other_cells, 100 * shares.prior);
}
