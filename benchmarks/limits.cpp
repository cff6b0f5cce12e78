// What this core can do at best, compiled for it alone.
namespace {

#if defined(__AVX512F__)
constexpr int lanes = 16;
#elif defined(__AVX2__)
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif
constexpr int chains = 12;  // enough to hide the latency
typedef float Vector __attribute__((vector_size(4 * lanes), aligned(4)));
volatile float unknown = 1;

void use(const Vector (&sums)[chains]) {
  for (const Vector& sum : sums)
    for (int lane = 0; lane < lanes; ++lane) unknown = sum[lane] > 0;
}

}  // namespace

extern "C" void multiply_adds(int count) {
  Vector sums[chains];
  for (Vector& sum : sums) sum = Vector{} + unknown;
  for (int done = 0; done < count; done += chains * lanes)
    for (Vector& sum : sums) sum = sum * 0.5f + 1;
  use(sums);
}

extern "C" void read_through(const float* values, int count, int passes) {
  for (int pass = 0; pass < passes; ++pass) {
    Vector sums[chains] = {};
    const int skipped = int(-reinterpret_cast<unsigned long>(values) % 64 / 4);
    for (int at = skipped; at + chains * lanes <= count; at += chains * lanes)
      for (int i = 0; i < chains; ++i) sums[i] += reinterpret_cast<const Vector*>(values + at)[i];
    use(sums);
  }
}
