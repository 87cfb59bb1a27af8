#pragma once

namespace oprisk {

/// One of a distribution's two tails: P(S <= x), or P(S > x).
enum class Side { lower, upper };

}  // namespace oprisk
