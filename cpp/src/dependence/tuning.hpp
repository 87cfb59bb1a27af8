#pragma once

#include "dependence/proposal.hpp"
#include "oprisk/portfolio.hpp"

namespace oprisk {

/// Replaces a block's signed tails by the cells' losses, and adds them up.
void tails_to_losses(const std::vector<Margin>& margins, std::span<double> values,
                     std::span<double> totals);

/// Fits the proposal to the years beyond the quantile at this tail, by pilot runs. Returns their
/// estimate of that quantile.
double tune(Proposal& proposal, const std::vector<Margin>& margins, double tail,
            const Execution& execution);

}  // namespace oprisk
