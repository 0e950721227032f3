// Sixteen cases are solved side by side. Each has one lane of every vector, and no lane ever reads another.
// So a case's result does not depend on the cases beside it.

enum { WIDTH = 16 };

typedef float floats __attribute__((ext_vector_type(WIDTH)));
typedef double doubles __attribute__((ext_vector_type(WIDTH)));
typedef int32_t flags __attribute__((ext_vector_type(WIDTH)));
typedef int64_t wide_flags __attribute__((ext_vector_type(WIDTH)));
typedef uint16_t LaneSet;  // a bit for each lane

typedef struct { double re, im; } Complex;
typedef struct { doubles re, im; } Doubles;
typedef struct { floats re, im; } Floats;

#define INLINE static inline __attribute__((always_inline))
#define EACH(i, n) for (int64_t i = 0; i < (n); i++)
#define EACH_LANE(lane, set) for (int left_ = (set), lane; left_ && (lane = __builtin_ctz(left_), 1); left_ &= left_ - 1)
#define ABS __builtin_elementwise_abs
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLIP(x, least, most) ((x) < (least) ? (least) : (x) > (most) ? (most) : (x))
#define NARROW(x) __builtin_convertvector(x, floats)
#define WIDEN(x) __builtin_convertvector(x, doubles)

static const flags BITS = {1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};

INLINE flags among(LaneSet set) { return (BITS & (int32_t)set) != 0; }
INLINE wide_flags widely_among(LaneSet set) { return __builtin_convertvector(among(set), wide_flags); }
INLINE LaneSet set_of(flags marked) { return (LaneSet)__builtin_reduce_or(marked & BITS); }
INLINE bool any(flags marked) { return __builtin_reduce_or(marked); }
INLINE floats ones_among(LaneSet set) { return among(set) ? (floats)1 : (floats)0; }
INLINE void mark(LaneSet *set, int lane, bool is_in) { *set = (LaneSet)((*set & ~(1 << lane)) | is_in << lane); }

// One lane of a vector in memory. Indexing the vector itself would load and store all its lanes.
#define DOUBLE(vector, lane) (((double *)&(vector))[lane])
#define FLOAT(vector, lane) (((float *)&(vector))[lane])

INLINE Complex lane_of(const Doubles *z, int lane) { return (Complex){DOUBLE(z->re, lane), DOUBLE(z->im, lane)}; }
INLINE void set_lane(Doubles *z, int lane, Complex to) { DOUBLE(z->re, lane) = to.re, DOUBLE(z->im, lane) = to.im; }
INLINE Complex times(Complex a, Complex b) { return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
INLINE double magnitude(Complex z) { return __builtin_sqrt(z.re * z.re + z.im * z.im); }

// The kernel links no library, so that it needs none to be built. Halve the angle four times, then sum the series.
static double argument(Complex z) {
    EACH(halving, 4) z.re += magnitude(z);
    double tangent = z.im / z.re, sum = 0;
    for (int power = 19; power > 0; power -= 2) sum = 1.0 / power - tangent * tangent * sum;
    return 16 * tangent * sum;
}
