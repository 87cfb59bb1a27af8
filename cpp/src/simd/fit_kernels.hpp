// The kernels of the likelihoods and the fit tests: part of kernels.cpp, inside its namespace.

// The last n < kWidth values, padded with the first of them.
Batch load_rest(const double* from, std::size_t n) {
  double rest[kWidth];
  for (std::size_t j = 0; j < kWidth; ++j) rest[j] = from[j < n ? j : 0];
  return load(rest);
}

template <class Function>
void map_in_place(double* values, std::size_t n, Function f) {
  for (std::size_t i = 0; i < n; i += kWidth) {
    const bool whole = i + kWidth <= n;
    const Batch result = f(whole ? load(values + i) : load_rest(values + i, n - i));
    if (whole) {
      result.store_unaligned(values + i);
    } else {
      double rest[kWidth];
      result.store_unaligned(rest);
      for (std::size_t j = i; j < n; ++j) values[j] = rest[j - i];
    }
  }
}

// Calls add(values, weights, totals) on each batch; padding has weight 0.
template <std::size_t Count, class Add>
void accumulate(const double* y, const double* weight, std::size_t n, double* out, Add add) {
  Batch totals[Count];
  for (Batch& total : totals) total = 0.;
  std::size_t i = 0;
  for (; i + kWidth <= n; i += kWidth)
    add(load(y + i), weight ? load(weight + i) : Batch(1.), totals);
  if (i < n) {
    const Batch w = weight ? load_rest(weight + i, n - i) : Batch(1.);
    add(load_rest(y + i, n - i),
        xsimd::select(lane_numbers() < Batch(static_cast<double>(n - i)), w, Batch(0.)), totals);
  }
  for (std::size_t j = 0; j < Count; ++j) out[j] = xsimd::reduce_add(totals[j]);
}

OPRISK_KERNEL void transform(Transform f, double slope, double intercept, double factor,
                             double* values, std::size_t n) {
  const auto apply = [&](auto g) {
    map_in_place(values, n, [&](Batch y) { return g(y * slope + intercept) * factor; });
  };
  switch (f) {
    case Transform::exp:
      return apply([](Batch z) { return xsimd::exp(z); });
    case Transform::expm1:
      return apply([](Batch z) { return xsimd::expm1(z); });
    case Transform::log:
      return apply([](Batch z) { return xsimd::log(z); });
    case Transform::log1p:
      return apply([](Batch z) { return xsimd::log1p(xsimd::max(z, Batch(-1.))); });
    case Transform::log1pexp:
      return apply([](Batch z) {
        return xsimd::max(z, Batch(0.)) + xsimd::log1p(xsimd::exp(-xsimd::abs(z)));
      });
    case Transform::logexpm1:
      return apply([](Batch z) { return z + xsimd::log(-xsimd::expm1(-z)); });
    case Transform::normal_log_sf:
      return apply([](Batch z) {
        const Batch tail = xsimd::erfc(xsimd::abs(z) * 0.70710678118654752440) * 0.5;
        return xsimd::log(xsimd::select(z < Batch(0.), 1. - tail, tail));
      });
  }
}

OPRISK_KERNEL void weibull_sums(const double* y, const double* weight, std::size_t n, double slope,
                                double intercept, double* out) {
  accumulate<3>(y, weight, n, out, [&](Batch at, Batch w, Batch* totals) {
    const Batch term = w * xsimd::exp(at * slope + intercept);
    totals[0] += term, totals[1] += term * at, totals[2] += term * at * at;
  });
}

OPRISK_KERNEL void logistic_sums(const double* y, const double* weight, std::size_t n, double slope,
                                 double intercept, double* out) {
  Batch product(1.);  // of factors 1 + odds, at most 2 each: one logarithm serves a thousand
  int factors = 0;
  accumulate<6>(y, weight, n, out, [&](Batch at, Batch w, Batch* totals) {
    const Batch z = at * slope + intercept, odds = xsimd::exp(-xsimd::abs(z));
    const Batch larger = 1. / (1. + odds), smaller = odds * larger;
    const Batch sf = w * xsimd::select(z > Batch(0.), smaller, larger), pdf = w * smaller * larger;
    totals[0] += w * xsimd::max(-z, Batch(0.));
    if (weight) {
      totals[0] += w * xsimd::log1p(odds);
    } else {
      product *= 1. + w * odds;
      if (++factors % 1000 == 0) totals[0] += xsimd::log(product), product = 1.;
    }
    totals[1] += sf, totals[2] += sf * at;
    totals[3] += pdf, totals[4] += pdf * at, totals[5] += pdf * at * at;
  });
  out[0] += xsimd::reduce_add(xsimd::log(product));
}

OPRISK_KERNEL void pareto_sums(const double* y, const double* weight, std::size_t n, double theta,
                               double* out) {
  accumulate<3>(y, weight, n, out, [&](Batch at, Batch w, Batch* totals) {
    const Batch product = at * theta, ratio = at / (1. + product);
    totals[0] += w * xsimd::log1p(product), totals[1] += w * ratio, totals[2] += w * ratio * ratio;
  });
}

OPRISK_KERNEL void distance_terms(const double* residuals, std::size_t n, double* out) {
  const double size = static_cast<double>(n), step = 1 / size;
  Batch above(0.), below(0.), weighted(0.), upper(0.), ad(0.), ad_up(0.), cvm(0.);
  for (std::size_t i = 0; i < n; i += kWidth) {
    const Batch e = i + kWidth <= n ? load(residuals + i) : load_rest(residuals + i, n - i);
    const Batch rank = lane_numbers() + static_cast<double>(i), middle = (rank + 0.5) * step;
    const auto kept = [&](Batch v) { return xsimd::select(rank < Batch(size), v, Batch(0.)); };
    const Batch grown = xsimd::abs(xsimd::expm1(e)), odds = grown + 1.;
    const Batch cdf = xsimd::select(e > Batch(40.), Batch(1.), grown / odds), miss = middle - cdf;
    const Batch gap = xsimd::abs(miss) + 0.5 * step;
    above = xsimd::max(above, kept(0.5 * step + miss));
    below = xsimd::max(below, kept(0.5 * step - miss));
    weighted = xsimd::max(weighted, kept(gap * gap * odds / cdf));
    upper = xsimd::max(upper, kept(gap * odds));
    ad += kept(2. * ((1. - middle) * e - middle * xsimd::log(cdf)) - 1.);
    ad_up += kept(2. * ((1. - middle) * odds - e));
    cvm += kept(miss * miss);
  }
  out[0] = xsimd::reduce_max(above), out[1] = xsimd::reduce_max(below);
  out[2] = xsimd::reduce_max(weighted), out[3] = xsimd::reduce_max(upper);
  out[4] = xsimd::reduce_add(ad), out[5] = xsimd::reduce_add(ad_up);
  out[6] = xsimd::reduce_add(cvm);
}

constexpr FitKernels fit_kernels = {transform, weibull_sums, logistic_sums, pareto_sums,
                                    distance_terms};
