/* ---- Vectors and small matrices ---- */

/* These two pass a NaN on, so that it fails a check. */
static double least(double a, double b) { return a < b || a != a ? a : b; }
static double most(double a, double b) { return a > b || a != a ? a : b; }

static int fewer(int a, int b) { return a < b ? a : b; }
static int more(int a, int b) { return a > b ? a : b; }

/* Keeps a decaying number out of the subnormal ones, where arithmetic is slow. */
static double flush(double v) { return fabs(v) < 1e-100 ? 0 : v; }

static double widen(double a, double b) { return sqrt(a * a + b * b); }

static void clear(double *v, int n) { memset(v, 0, (size_t)n * sizeof *v); }

static inline void copy(double *dst, const double *src, int n) {
    for (int i = 0; i < n; i++) dst[i] = src[i];
}

static inline double dot(const double *a, const double *b, int n) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* y += c*x */
static inline void axpy(double c, const double *x, double *y, int n) {
    for (int i = 0; i < n; i++) y[i] += c * x[i];
}

/* dst = share*a + (1 - share)*b, which does not read b if the share is one. */
static void blend(double *dst, const double *a, const double *b, double share, int n) {
    for (int i = 0; i < n; i++) dst[i] = share == 1 ? a[i] : share * a[i] + (1 - share) * b[i];
}

/* dst = m*x */
static inline void product(double *dst, const double *m, const double *x, int rows, int cols) {
    for (int i = 0; i < rows; i++) dst[i] = dot(m + i * cols, x, cols);
}

/* dst += c*m'*x */
static inline void add_transposed(double *dst, double c, const double *m, const double *x, int rows, int cols) {
    for (int i = 0; i < rows; i++) {
        if (x[i] != 0) axpy(c * x[i], m + i * cols, dst, cols);
    }
}

static void multiply(double *dst, matrix m, const double *x) {
    for (int i = 0; i < m.rows; i++) dst[i] = flush(dot(ROW(m, i), x, m.cols));
}

static void add_product(double *dst, matrix m, const double *x) {
    for (int i = 0; i < m.rows; i++) dst[i] += dot(ROW(m, i), x, m.cols);
}

/* dst = a*x + b*u */
static inline void apply(double *dst, matrix a, const double *x, matrix b, const double *u) {
    for (int i = 0; i < a.rows; i++) dst[i] = flush(dot(ROW(a, i), x, a.cols) + dot(ROW(b, i), u, b.cols));
}

/* Returns |m*x|^2. */
static double squared_norm(matrix m, const double *x) {
    double sum = 0;
    for (int i = 0; i < m.rows; i++) {
        double v = dot(ROW(m, i), x, m.cols);
        sum += v * v;
    }
    return sum;
}

/* The rest work on the upper triangle of a symmetric h, whose rows have the given size. */

static void add_block(double *h, int size, const double *block, int n) {
    for (int i = 0; i < n; i++) axpy(1, block + i * (n + 1), h + i * (size + 1), n - i);
}

/* h += c*g*g' */
static inline void add_square(double *h, int size, double c, const double *g, int n) {
    for (int i = 0; i < n; i++) {
        if (g[i] != 0) axpy(c * g[i], g + i, h + i * (size + 1), n - i);
    }
}

/* h += f*p*f', for a full symmetric p with n rows. It skips the zeros at either end of each row of f. */
static void add_projection(double *h, int size, const double *f, const double *p, int n, double *scratch) {
    for (int i = 0; i < size; i++, f += n) {
        int from = 0, to = n;
        while (to > 0 && f[to - 1] == 0) to--;
        while (from < to && f[from] == 0) from++;
        for (int k = 0; k < n; k++) scratch[i * n + k] = dot(f + from, p + k * n + from, to - from);
        for (int j = 0; j <= i; j++) h[j * size + i] += dot(f + from, scratch + j * n + from, to - from);
    }
}

/* Takes variable j out of h, and keeps its row over its pivot, with the pivot's inverse in its own place. */
static inline void eliminate(double *h, int size, int j, double *factor) {
    const double *row = h + j * size;
    double inverse = 1 / (fabs(row[j]) + 1e-100);
    factor[j] = inverse;
    for (int i = j + 1; i < size; i++) {
        factor[i] = row[i] * inverse;
        axpy(-factor[i], row + i, h + i * (size + 1), size - i);
    }
}

/* Eliminates the first variables from a gradient, and sets their steps to what substitute needs. */
static inline void reduce(const double *factor, int size, double *slope, double *step, int first) {
    for (int j = 0; j < first; j++) {
        step[j] = slope[j] * factor[j * (size + 1)];
        axpy(-slope[j], factor + j * (size + 1) + 1, slope + j + 1, size - j - 1);
    }
}

/* Completes the steps of the first variables from those of the others. */
static inline void substitute(const double *factor, int size, double *step, int first) {
    for (int j = first - 1; j >= 0; j--) {
        step[j] = -step[j] - dot(step + j + 1, factor + j * (size + 1) + 1, size - j - 1);
    }
}
