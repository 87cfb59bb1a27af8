// Convolutions of kLanes sequences side by side: part of kernels.cpp, inside its namespace.

OPRISK_KERNEL void banded_product(const BandRow* band, std::size_t n, const double* weights,
                                  const double* rows, double* out) {
  constexpr std::size_t parts = kLanes / kWidth;
  for (std::size_t k = 0; k < n; ++k) {
    const double* row = rows + band[k].first * kLanes;
    Batch even[parts], odd[parts];
    for (std::size_t r = 0; r < parts; ++r) even[r] = odd[r] = 0.;
    for (const double* end = weights + band[k].count; weights < end; weights += 2) {
      for (std::size_t r = 0; r < parts; ++r) {
        even[r] = xsimd::fma(Batch(weights[0]), load(row + r * kWidth), even[r]);
        odd[r] = xsimd::fma(Batch(weights[1]), load(row + kLanes + r * kWidth), odd[r]);
      }
      row += 2 * kLanes;
    }
    for (std::size_t r = 0; r < parts; ++r)
      (even[r] + odd[r]).store_unaligned(out + k * kLanes + r * kWidth);
  }
}

// One step of the transform, on a polynomial modulo z^m - s^2 with s = root: to or from its
// remainders modulo z^(m/2) - s and z^(m/2) + s. `half` counts the doubles in each.
template <bool forward>
void butterflies(const double* root, std::size_t half, double* re, double* im) {
  const Batch c(root[0]), s(root[1]);
  for (std::size_t i = 0; i < half; i += kWidth) {
    const Batch ar = load(re + i), ai = load(im + i);
    const Batch br = load(re + half + i), bi = load(im + half + i);
    if constexpr (forward) {
      const Batch tr = xsimd::fms(br, c, bi * s), ti = xsimd::fma(br, s, bi * c);
      (ar + tr).store_unaligned(re + i);
      (ai + ti).store_unaligned(im + i);
      (ar - tr).store_unaligned(re + half + i);
      (ai - ti).store_unaligned(im + half + i);
    } else {
      const Batch tr = ar - br, ti = ai - bi;
      (ar + br).store_unaligned(re + i);
      (ai + bi).store_unaligned(im + i);
      xsimd::fma(tr, c, ti * s).store_unaligned(re + half + i);
      xsimd::fms(ti, c, tr * s).store_unaligned(im + half + i);
    }
  }
}

// The steps within a block of `size` terms.
template <bool forward, std::size_t size>
void short_steps(const double* roots, std::size_t block, double* re, double* im) {
  if constexpr (size > 1) {
    constexpr std::size_t half = size / 2 * kLanes;
    if (forward) butterflies<true>(roots + 2 * block, half, re, im);
    short_steps<forward, size / 2>(roots, 2 * block, re, im);
    short_steps<forward, size / 2>(roots, 2 * block + 1, re + half, im + half);
    if (!forward) butterflies<false>(roots + 2 * block, half, re, im);
  }
}

constexpr std::size_t kLeaf = 8;

// The blocks are taken depth first, so that the short ones stay in the cache.
OPRISK_KERNEL void batch_forward(const double* roots, std::size_t n, double* data) {
  const std::size_t terms = n / 2;
  for (std::size_t at = 0; at < terms; at += kLeaf) {
    double *re = data + at * kLanes, *im = re + terms * kLanes;
    for (std::size_t size = at ? at & (0 - at) : terms; size > kLeaf; size /= 2)
      butterflies<true>(roots + 2 * ((terms + at) / size), size / 2 * kLanes, re, im);
    short_steps<true, kLeaf>(roots, (terms + at) / kLeaf, re, im);
  }
}

OPRISK_KERNEL void batch_backward(const double* roots, std::size_t n, double* data) {
  const std::size_t terms = n / 2;
  for (std::size_t at = terms; at > 0;) {
    at -= kLeaf;
    double *re = data + at * kLanes, *im = re + terms * kLanes;
    short_steps<false, kLeaf>(roots, (terms + at) / kLeaf, re, im);
    for (std::size_t size = 2 * kLeaf; size <= (at ? at & (0 - at) : terms); size *= 2)
      butterflies<false>(roots + 2 * ((terms + at) / size), size / 2 * kLanes, re, im);
  }
}

// A product of many transforms dies away, and would crawl through the subnormal numbers.
constexpr double kNegligibleTerm = 1e-100;

OPRISK_KERNEL void batch_multiply(const double* factor, std::size_t n, double* product) {
  const std::size_t half = n / 2 * kLanes;
  for (std::size_t i = 0; i < half; i += kWidth) {
    const Batch ar = load(factor + i), ai = load(factor + half + i);
    const Batch br = load(product + i), bi = load(product + half + i);
    const Batch re = xsimd::fms(ar, br, ai * bi), im = xsimd::fma(ar, bi, ai * br);
    const auto kept = xsimd::abs(re) + xsimd::abs(im) > Batch(kNegligibleTerm);
    xsimd::select(kept, re, Batch(0.)).store_unaligned(product + i);
    xsimd::select(kept, im, Batch(0.)).store_unaligned(product + half + i);
  }
}

OPRISK_KERNEL void quotient_sums(const double* above, const double* below, const double* first,
                                 const double* second, std::size_t n, double* out) {
  const std::size_t half = n / 2 * kLanes;
  for (std::size_t r = 0; r < kLanes; r += kWidth) {
    Batch one(0.), other(0.);
    for (std::size_t i = r; i < half; i += kLanes) {
      const Batch ar = load(above + i), ai = load(above + half + i);
      const Batch br = load(below + i), bi = load(below + half + i);
      const Batch scale = 1. / (br * br + bi * bi + kNegligibleTerm);
      const Batch re = (ar * br + ai * bi) * scale, im = (ai * br - ar * bi) * scale;
      one += re * load(first + i) - im * load(first + half + i);
      other += re * load(second + i) - im * load(second + half + i);
    }
    one.store_unaligned(out + r);
    other.store_unaligned(out + kLanes + r);
  }
}

constexpr BatchKernels batch_kernels = {banded_product, batch_forward, batch_backward,
                                        batch_multiply, quotient_sums};
