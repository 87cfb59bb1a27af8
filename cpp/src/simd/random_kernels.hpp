// The simulation kernels: part of kernels.cpp, inside its namespace. They use intrinsics for the
// two things xsimd lacks, a widening multiply and a transposing load.

constexpr std::uint64_t kMultiplier = 0xda942042e4dd58b5;

#ifdef __AVX2__
// The 64-bit products of the low halves.
Words widening(Words a, Words b) {
#ifdef __AVX512F__
  return _mm512_maskz_mul_epu32(0xff, a, b);
#else
  return _mm256_mul_epu32(a, b);
#endif
}

Words low_product(Words a, Words b) {
#ifdef __AVX512DQ__
  return a * b;
#else
  return widening(a, b) + ((widening(a >> 32, b) + widening(a, b >> 32)) << 32);
#endif
}

OPRISK_KERNEL void random_words(LaneStates* lanes, std::size_t n, std::uint64_t* out) {
  const Words whole(kMultiplier), upper(kMultiplier >> 32), mask(0xffffffff), one(1);
  for (std::size_t i = 0; i < n; i += kLanes) {
    for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
      const Words high = Words::load_unaligned(lanes->high + lane);
      const Words low = Words::load_unaligned(lanes->low + lane);
      const Words mixed = low_product(high ^ (high >> 32), whole);
      low_product(mixed ^ (mixed >> 48), low | one).store_unaligned(out + i + lane);

      const Words bottom = widening(low, whole);
      const Words middle = widening(low >> 32, whole) + (bottom >> 32);
      const Words cross = widening(low, upper) + (middle & mask);
      const Words top = widening(low >> 32, upper) + (middle >> 32) + (cross >> 32);
      const Words increment = Words::load_unaligned(lanes->increment_low + lane);
      const Words next_low = ((cross << 32) | (bottom & mask)) + increment;
      const Words next_high =
          low_product(high, whole) + top + Words::load_unaligned(lanes->increment_high + lane);
      xsimd::select(next_low < increment, next_high + one, next_high)
          .store_unaligned(lanes->high + lane);
      next_low.store_unaligned(lanes->low + lane);
    }
  }
}
#else
std::uint64_t high_product(std::uint64_t a, std::uint64_t b) {
#ifdef __SIZEOF_INT128__
  return static_cast<std::uint64_t>(static_cast<__uint128_t>(a) * b >> 64);
#else
  const std::uint64_t mask = 0xffffffff;
  const std::uint64_t middle = (a >> 32) * (b & mask) + ((a & mask) * (b & mask) >> 32);
  return (a >> 32) * (b >> 32) + (middle >> 32) +
         (((a & mask) * (b >> 32) + (middle & mask)) >> 32);
#endif
}

OPRISK_KERNEL void random_words(LaneStates* lanes, std::size_t n, std::uint64_t* out) {
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    std::uint64_t high = lanes->high[lane], low = lanes->low[lane];
    const std::uint64_t increment_high = lanes->increment_high[lane],
                        increment_low = lanes->increment_low[lane];
    for (std::size_t i = lane; i < n; i += kLanes) {
      const std::uint64_t mixed = (high ^ (high >> 32)) * kMultiplier;
      out[i] = (mixed ^ (mixed >> 48)) * (low | 1);
      high = high * kMultiplier + high_product(low, kMultiplier) + increment_high;
      low = low * kMultiplier + increment_low;
      high += low < increment_low;
    }
    lanes->high[lane] = high, lanes->low[lane] = low;
  }
}
#endif

// The four numbers of each lane's row. Loading rows and transposing beats four gathers.
void load_rows(const double* table, const std::uint64_t* at, Batch (&c)[4]) {
#ifdef __AVX512F__
  const auto pair = [&](int i, int j) {
    return _mm512_mask_broadcast_f64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(table + at[i])), 0xf0,
                                       _mm256_loadu_pd(table + at[j]));
  };
  const __m512d a = pair(0, 2), b = pair(1, 3), d = pair(4, 6), e = pair(5, 7);
  const __m512d even[] = {_mm512_maskz_unpacklo_pd(0xff, a, b),
                          _mm512_maskz_unpacklo_pd(0xff, d, e)};
  const __m512d odd[] = {_mm512_maskz_unpackhi_pd(0xff, a, b),
                         _mm512_maskz_unpackhi_pd(0xff, d, e)};
  c[0] = _mm512_maskz_shuffle_f64x2(0xff, even[0], even[1], 0x88);
  c[1] = _mm512_maskz_shuffle_f64x2(0xff, odd[0], odd[1], 0x88);
  c[2] = _mm512_maskz_shuffle_f64x2(0xff, even[0], even[1], 0xdd);
  c[3] = _mm512_maskz_shuffle_f64x2(0xff, odd[0], odd[1], 0xdd);
#elif defined(__AVX2__)
  for (int j = 0; j < 4; j += 2) {
    const __m256d a = _mm256_loadu2_m128d(table + at[2] + j, table + at[0] + j);
    const __m256d b = _mm256_loadu2_m128d(table + at[3] + j, table + at[1] + j);
    c[j] = _mm256_unpacklo_pd(a, b), c[j + 1] = _mm256_unpackhi_pd(a, b);
  }
#else
  static_assert(kWidth == 2);
  for (int j = 0; j < 4; j += 2) {
    const Batch a = load(table + at[0] + j), b = load(table + at[1] + j);
    c[j] = xsimd::zip_lo(a, b), c[j + 1] = xsimd::zip_hi(a, b);
  }
#endif
}

// Writes value(rows, i) to out[i], a vector at a time, and returns a bit for each kLanes values,
// set if they hold a NaN.
template <class Value>
std::uint64_t from_rows(const double* table, const std::uint64_t* at, std::size_t n, double* out,
                        Value value) {
  std::uint64_t missed = 0;
  for (std::size_t group = 0; group < n; group += kLanes) {
    xsimd::batch_bool<double> bad(false);
    for (std::size_t i = group; i < group + kLanes; i += kWidth) {
      Batch row[4];
      load_rows(table, at + i, row);
      const Batch found = value(row, i);
      found.store_unaligned(out + i);
      bad = bad | (found != found);
    }
    missed |= std::uint64_t{xsimd::any(bad)} << group / kLanes;
  }
  return missed;
}

constexpr std::uint64_t kUnit = std::uint64_t{1023} << 52;  // the bits of 1.0

// A word's lowest bit picks the side of the median, and its top 52 make v in [0, 1), twice the tail
// probability on that side. The exponent and leading mantissa bits of v are the cell's number.
OPRISK_KERNEL std::uint64_t quantiles(const double* table, const std::uint64_t* words,
                                      std::size_t n, double* out) {
  constexpr int shift = 52 - kCellBits;
  const Batch smallest(0.75 / (1 << kOctaves));  // lands in a cell of NaN, like all that is rarer
  alignas(64) std::uint64_t at[kMostLookUps];
  alignas(64) double offset[kMostLookUps];
  for (std::size_t i = 0; i < n; i += kWidth) {
    const Words word = Words::load_unaligned(words + i);
    const Batch v =
        xsimd::max(xsimd::bitwise_cast<double>((word >> 12) | Words(kUnit)) - 1., smallest);
    const Words bits = xsimd::bitwise_cast<std::uint64_t>(v);
    const Words cell = Words((kUnit >> shift) - 1) - (bits >> shift);
    ((cell << 3) | ((word & Words(1)) << 2)).store_aligned(at + i);
    const Words inside = ((bits << (64 - shift)) >> 12) | Words(kUnit);
    (xsimd::bitwise_cast<double>(inside) - 1.5).store_aligned(offset + i);
  }
  return from_rows(table, at, n, out, [&](const Batch(&c)[4], std::size_t i) {
    const Batch t = Batch::load_aligned(offset + i);
    return xsimd::fma(xsimd::fma(xsimd::fma(c[3], t, c[2]), t, c[1]), t, c[0]);
  });
}

// The other way: the word that stands for each signed tail.
OPRISK_KERNEL void tail_words(const double* tails, std::size_t n, std::uint64_t* words) {
  for (std::size_t i = 0; i < n; i += kWidth) {
    double rest[kWidth] = {};
    for (std::size_t j = i; i + kWidth > n && j < n; ++j) rest[j - i] = tails[j];
    const Batch tail = load(i + kWidth > n ? rest : tails + i);
    const Batch shifted = xsimd::min(xsimd::abs(tail) * 2., Batch(1 - 0x1p-52)) + 1.;
    const Words upper = ~xsimd::bitwise_cast<std::uint64_t>(tail) >> 63;
    ((xsimd::bitwise_cast<std::uint64_t>(shifted) << 12) | upper).store_unaligned(words + i);
  }
}

// A word as a probability from below: v / 2, or its complement on the upper side.
OPRISK_KERNEL std::uint64_t atoms(const double* table, int slot_bits, const std::uint64_t* words,
                                  std::size_t n, double* out) {
  alignas(64) std::uint64_t at[kMostLookUps];
  alignas(64) double level[kMostLookUps];
  for (std::size_t i = 0; i < n; i += kWidth) {
    const Words word = Words::load_unaligned(words + i);
    const Words below = (word >> 1) ^ (Words(0) - (word & Words(1)));
    ((below >> (64 - slot_bits)) << 2).store_aligned(at + i);
    (xsimd::bitwise_cast<double>((below >> 12) | Words(kUnit)) - 1.).store_aligned(level + i);
  }
  return from_rows(table, at, n, out, [&](const Batch(&row)[4], std::size_t i) {
    const Batch atom = xsimd::select(Batch::load_aligned(level + i) > row[0], row[2], row[1]);
    return xsimd::select(atom == atom, atom, load(out + i));
  });
}

// The last few values are masked and not looped over, since their number cannot be predicted.
OPRISK_KERNEL void segment_sums(const double* values, double* counts, std::size_t n) {
  for (std::size_t i = 0; i < n; ++i) {
    const auto count = static_cast<std::size_t>(static_cast<std::int64_t>(counts[i]));
    const std::size_t whole = count / kLanes * kLanes;
    const Batch rest(static_cast<double>(static_cast<int>(count - whole)));
    Batch total(0.);
    for (std::size_t r = 0; r < kLanes; r += kWidth) {
      Batch part = xsimd::select(lane_numbers() + static_cast<double>(r) < rest,
                                 load(values + whole + r), Batch(0.));
      for (std::size_t j = 0; j < whole; j += kLanes) part += load(values + j + r);
      total += part;
    }
    counts[i] = xsimd::reduce_add(total);
    values += count;
  }
}
