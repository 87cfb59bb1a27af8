// The 99.9% value at risk of a year with Poisson(100) losses, each LogNormal(0, 2).
#include <cstdio>
#include <oprisk/oprisk.hpp>

int main() {
  const oprisk::Compound cell(oprisk::Poisson(100), oprisk::LogNormal(0, 2));
  const oprisk::Estimate figure = oprisk::value_at_risk(cell, 0.999);
  std::printf("%.2f\n", figure.value);
}
