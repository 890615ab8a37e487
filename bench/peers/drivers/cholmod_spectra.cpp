// Solves an LREVP or a pencil with CHOLMOD and Spectra. ../exchange.go describes
// the arguments, the files and the output.
//
// LREVP: with K = L L', the largest eigenvalues of inv(L) inv(M) inv(L') are 1/lambda^2.
// Pencil: with K - shift M = L L', those of inv(L) M inv(L') are 1/(lambda - shift).

#include <Spectra/SymEigsSolver.h>
#include <cholmod.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

extern "C" char* openblas_get_corename();

namespace {

constexpr double tolerance = 1e-8;

using Eigen::MatrixXd;
using Eigen::VectorXd;

template <typename T>
std::vector<T> readArray(std::istream& in, size_t count) {
  std::vector<T> values(count);
  if (!in.read(reinterpret_cast<char*>(values.data()), count * sizeof(T))) {
    throw std::runtime_error("a matrix file is missing or cut short");
  }
  return values;
}

// A symmetric matrix, whose rows serve as CHOLMOD's columns.
struct Matrix {
  int n;
  std::vector<int> pointers, indices;
  std::vector<double> values;

  explicit Matrix(const char* path) {
    std::ifstream in(path, std::ios::binary);
    n = readArray<int64_t>(in, 1)[0];
    auto wide = readArray<int64_t>(in, n + 1);
    pointers.assign(wide.begin(), wide.end());
    indices = readArray<int>(in, pointers[n]);
    values = readArray<double>(in, pointers[n]);
  }

  cholmod_sparse view() {
    cholmod_sparse a{};
    a.nrow = a.ncol = n;
    a.nzmax = values.size();
    a.p = pointers.data();
    a.i = indices.data();
    a.x = values.data();
    a.stype = 1;
    a.itype = CHOLMOD_INT;
    a.xtype = CHOLMOD_REAL;
    a.dtype = CHOLMOD_DOUBLE;
    a.sorted = a.packed = 1;
    return a;
  }

  // Overwrites y with the product with x.
  void multiply(const double* x, double* y) const {
    for (int i = 0; i < n; i++) {
      double sum = 0;
      for (int p = pointers[i]; p < pointers[i + 1]; p++) sum += values[p] * x[indices[p]];
      y[i] = sum;
    }
  }
};

// CHOLMOD's settings and work space, which all factors share.
class Cholmod {
 public:
  // A factor, and the work space of its solves, which is kept from call to call.
  struct Factor {
    cholmod_factor* l = nullptr;
    cholmod_dense* work[2] = {};
  };

  Cholmod() {
    cholmod_start(&common_);
    common_.print = 0;
    common_.final_ll = 1;
  }

  Factor analyze(cholmod_sparse a) { return {cholmod_analyze(&a, &common_)}; }
  Factor copy(const Factor& factor) { return {cholmod_copy_factor(factor.l, &common_)}; }

  void factorize(cholmod_sparse a, Factor& factor) {
    if (!factor.l || !cholmod_factorize(&a, factor.l, &common_) || common_.status != CHOLMOD_OK) {
      throw std::runtime_error("CHOLMOD failed with status " + std::to_string(common_.status));
    }
  }

  // Returns the factor of k - shift m. The sum is one triangle, and is not formed for shift 0.
  Factor factorizeShifted(cholmod_sparse k, cholmod_sparse m, double shift) {
    double alpha[2] = {1, 0}, beta[2] = {-shift, 0};
    cholmod_sparse* sum = shift == 0 ? &k : cholmod_add(&k, &m, alpha, beta, 1, 1, &common_);
    if (!sum) throw std::runtime_error("CHOLMOD failed to add");
    Factor factor = analyze(*sum);
    factorize(*sum, factor);
    if (sum != &k) cholmod_free_sparse(&sum, &common_);
    return factor;
  }

  // Solves in place.
  void solve(int system, Factor& factor, double* x, size_t columns) {
    cholmod_dense b{};
    b.nrow = b.d = factor.l->n;
    b.ncol = columns;
    b.nzmax = b.nrow * columns;
    b.x = x;
    b.xtype = CHOLMOD_REAL;
    b.dtype = CHOLMOD_DOUBLE;
    auto& work = factor.work;
    if (!cholmod_solve2(system, factor.l, &b, nullptr, &x_, nullptr, &work[0], &work[1], &common_)) {
      throw std::runtime_error("CHOLMOD failed to solve");
    }
    std::copy_n(static_cast<double*>(x_->x), b.nzmax, x);
  }

 private:
  cholmod_common common_;
  cholmod_dense* x_ = nullptr;
};

// Eigenvalues and vectors. A pencil has no v.
struct Roots {
  VectorXd lambda;
  MatrixXd u, v;
};

// The operator on which Lanczos runs for an LREVP.
class Response {
 public:
  using Scalar = double;

  Response(Matrix& k, Matrix& m) : n_(k.n) {
    k_ = cholmod_.analyze(k.view());
    bool samePattern = k.pointers == m.pointers && k.indices == m.indices;
    m_ = samePattern ? cholmod_.copy(k_) : cholmod_.analyze(m.view());
    cholmod_.factorize(k.view(), k_);
    cholmod_.factorize(m.view(), m_);
  }

  Eigen::Index rows() const { return n_; }
  Eigen::Index cols() const { return n_; }

  void perform_op(const double* in, double* out) const {
    std::copy_n(in, n_, out);
    cholmod_.solve(CHOLMOD_Lt, k_, out, 1);
    cholmod_.solve(CHOLMOD_Pt, k_, out, 1);
    cholmod_.solve(CHOLMOD_A, m_, out, 1);
    cholmod_.solve(CHOLMOD_P, k_, out, 1);
    cholmod_.solve(CHOLMOD_L, k_, out, 1);
  }

  // Turns Lanczos's eigenpairs into the LREVP's. One step of inverse iteration
  // keeps K's condition number out of their residuals.
  Roots recover(const VectorXd& theta, MatrixXd u) const {
    VectorXd lambda = theta.array().rsqrt();
    cholmod_.solve(CHOLMOD_Lt, k_, u.data(), u.cols());
    cholmod_.solve(CHOLMOD_Pt, k_, u.data(), u.cols());
    MatrixXd v = u * lambda.asDiagonal();
    cholmod_.solve(CHOLMOD_A, m_, v.data(), v.cols());
    u = v * lambda.asDiagonal();
    cholmod_.solve(CHOLMOD_A, k_, u.data(), u.cols());
    return {lambda, std::move(u), std::move(v)};
  }

 private:
  size_t n_;
  mutable Cholmod cholmod_;
  mutable Cholmod::Factor k_, m_;
};

// The operator on which Lanczos runs for a pencil.
class Vibration {
 public:
  using Scalar = double;

  Vibration(Matrix& k, Matrix& m, double shift) : m_(m), shift_(shift), column_(m.n) {
    shifted_ = cholmod_.factorizeShifted(k.view(), m.view(), shift);
  }

  Eigen::Index rows() const { return m_.n; }
  Eigen::Index cols() const { return m_.n; }

  void perform_op(const double* in, double* out) const {
    std::copy_n(in, m_.n, column_.data());
    cholmod_.solve(CHOLMOD_Lt, shifted_, column_.data(), 1);
    cholmod_.solve(CHOLMOD_Pt, shifted_, column_.data(), 1);
    m_.multiply(column_.data(), out);
    cholmod_.solve(CHOLMOD_P, shifted_, out, 1);
    cholmod_.solve(CHOLMOD_L, shifted_, out, 1);
  }

  // Turns Lanczos's eigenpairs into the pencil's, with one step of inverse iteration too.
  Roots recover(const VectorXd& theta, MatrixXd x) const {
    cholmod_.solve(CHOLMOD_Lt, shifted_, x.data(), x.cols());
    cholmod_.solve(CHOLMOD_Pt, shifted_, x.data(), x.cols());
    for (Eigen::Index j = 0; j < x.cols(); j++) {
      m_.multiply(x.col(j).data(), column_.data());
      x.col(j) = column_ / theta[j];
    }
    cholmod_.solve(CHOLMOD_A, shifted_, x.data(), x.cols());
    return {theta.array().inverse() + shift_, std::move(x), {}};
  }

 private:
  const Matrix& m_;
  double shift_;
  mutable VectorXd column_;
  mutable Cholmod cholmod_;
  mutable Cholmod::Factor shifted_;
};

long peakBytes() {
  std::ifstream status("/proc/self/status");
  long kib = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kib;
  }
  return kib * 1024;
}

void writeAnswer(const char* path, const Roots& roots) {
  std::ofstream out(path, std::ios::binary);
  auto write = [&out](const auto& a) {
    out.write(reinterpret_cast<const char*>(a.data()), a.size() * sizeof(double));
  };
  write(roots.lambda);
  write(MatrixXd(roots.u.transpose()));
  write(MatrixXd(roots.v.transpose()));
  if (!out.flush()) throw std::runtime_error("cannot write the answer");
}

// Builds the operator from the arguments after answer, and finds count roots with it.
template <typename Operator, typename... Arguments>
void run(int count, const char* answer, Arguments&... arguments) {
  auto start = std::chrono::steady_clock::now();
  Operator op(arguments...);
  int basis = std::min<int>(op.rows(), std::max(2 * count + 1, 20));
  Spectra::SymEigsSolver<Operator> lanczos(op, count, basis);
  lanczos.init();
  if (lanczos.compute(Spectra::SortRule::LargestAlge, 1000, tolerance) < count) {
    throw std::runtime_error("Spectra did not converge");
  }
  Roots roots = op.recover(lanczos.eigenvalues(), lanczos.eigenvectors());
  std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;

  std::printf(R"({"seconds": %.9g, "peak": %ld, "work": "%ld Lanczos steps, ncv %d, OpenBLAS %s"})",
              elapsed.count(), peakBytes(), long(lanczos.num_operations()), basis,
              openblas_get_corename());
  writeAnswer(answer, roots);
}

}  // namespace

int main(int argc, char** argv) try {
  std::string kind = argc == 8 ? argv[1] : "";
  if (kind != "lrevp" && kind != "pencil") {
    throw std::runtime_error("usage: cholmod_spectra lrevp|pencil K M COUNT ANSWER SHIFT NODES");
  }
  Matrix k(argv[2]), m(argv[3]);
  int count = std::stoi(argv[4]);
  double shift = std::stod(argv[6]);
  if (kind == "pencil") {
    run<Vibration>(count, argv[5], k, m, shift);
  } else {
    run<Response>(count, argv[5], k, m);
  }
} catch (const std::exception& failure) {
  std::fprintf(stderr, "%s\n", failure.what());
  return 1;
}
