//! The caller's problem, and its translation into a Clarabel solver.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultProblemData, DefaultSettings, DefaultSolver, SupportedConeT};

use crate::{Code, Error};

type Cone = SupportedConeT<f64>;

/// An array that the caller owns. Only the caller can make one.
#[repr(C)]
pub struct Slice<T> {
    data: *mut T,
    len: usize,
}

impl<T: Copy> Slice<T> {
    fn get(&self) -> &[T] {
        if self.len == 0 {
            return &[];
        }
        // SAFETY: the precondition of `iqcmpc_clarabel_solve`.
        unsafe { std::slice::from_raw_parts(self.data, self.len) }
    }

    /// Fills the array from the start of `source`.
    pub fn fill(&mut self, source: &[T]) {
        if self.len > 0 {
            // SAFETY: the precondition of `iqcmpc_clarabel_solve`.
            let target = unsafe { std::slice::from_raw_parts_mut(self.data, self.len) };
            target.copy_from_slice(&source[..self.len]);
        }
    }
}

/// Compressed sparse columns. With no entries, `start` may be empty.
#[repr(C)]
struct Sparse {
    start: Slice<usize>,
    index: Slice<usize>,
    value: Slice<f64>,
}

impl Sparse {
    fn to_csc(&self, m: usize, n: usize) -> Result<CscMatrix<f64>, Error> {
        let mut matrix = CscMatrix::zeros((m, n));
        if self.value.len > 0 {
            matrix.colptr = self.start.get().to_vec();
            matrix.rowval = self.index.get().to_vec();
            matrix.nzval = self.value.get().to_vec();
        }
        matrix.check_format().map_err(bad_problem)?;
        Ok(matrix)
    }
}

/// Minimise ½x'Px + q'x with Ax + s = b and s in the cones, each a kind and a size.
#[repr(C)]
pub struct Problem {
    p: Sparse,
    q: Slice<f64>,
    a: Sparse,
    b: Slice<f64>,
    cones: Slice<[usize; 2]>,
}

impl Problem {
    /// Sets up a solver for the problem.
    pub(crate) fn build(&self, mut settings: DefaultSettings<f64>) -> Result<DefaultSolver, Error> {
        // Clarabel cannot factor an empty system, so a problem with no variable gets an idle one.
        let q = if self.q.len == 0 {
            &[0.0]
        } else {
            self.q.get()
        };
        let b = self.b.get();
        let p = self.p.to_csc(q.len(), q.len())?;
        let a = self.a.to_csc(b.len(), q.len())?;
        let cones = self.cones.get().iter().map(cone);
        let cones = cones.collect::<Result<Vec<_>, _>>()?;
        // The decomposition would use row numbers from before the presolve.
        if settings.presolve_enable && self.has_infinite_bound() {
            settings.chordal_decomposition_enable = false;
        }
        if check_memory(&cones).is_err() {
            check_memory(&DefaultProblemData::new(&p, q, &a, b, &cones, &settings).cones)?;
        }
        DefaultSolver::new(&p, q, &a, b, &cones, settings).map_err(bad_problem)
    }

    /// Gives the problem's numbers to a solver built for the same pattern, if it can take them.
    pub fn update(&self, solver: &mut DefaultSolver) -> bool {
        // Clarabel's own clock would count the set-up and parts of all earlier solves.
        solver.timers = Some(Default::default());
        let [p, q, a, b] = self.numbers().map(<[f64]>::to_vec);
        !self.has_infinite_bound() && solver.update_data(&p, &q, &a, &b).is_ok()
    }

    /// Reports whether there is neither a NaN nor an infinity.
    pub fn is_finite(&self) -> bool {
        self.numbers().into_iter().flatten().all(|v| v.is_finite())
    }

    fn numbers(&self) -> [&[f64]; 4] {
        [&self.p.value, &self.q, &self.a.value, &self.b].map(Slice::get)
    }

    /// Reports whether a bound is so large that the presolve may drop its row.
    fn has_infinite_bound(&self) -> bool {
        let large = clarabel::get_infinity() / 2.0;
        self.b.get().iter().any(|&bound| bound > large)
    }
}

fn cone(&[kind, size]: &[usize; 2]) -> Result<Cone, Error> {
    match kind {
        0 => Ok(Cone::ZeroConeT(size)),
        1 => Ok(Cone::NonnegativeConeT(size)),
        2 => Ok(Cone::SecondOrderConeT(size)),
        3 => Ok(Cone::PSDTriangleConeT(size)),
        _ => Err(bad_problem(format!("unknown kind of cone {kind}"))),
    }
}

/// Refuses semidefinite cones that the system has no memory for. A failed allocation inside
/// Clarabel would end the process, since it does not unwind.
fn check_memory(cones: &[Cone]) -> Result<(), Error> {
    // A cone of r rows puts a dense r×r block in the KKT matrix, its copies and its factor.
    const BYTES_PER_ENTRY: f64 = 56.0;
    let entries = cones.iter().map(|cone| match *cone {
        Cone::PSDTriangleConeT(side) => (side as f64 * (side as f64 + 1.0) / 2.0).powi(2),
        _ => 0.0,
    });
    let bytes = BYTES_PER_ENTRY * entries.sum::<f64>();
    let mut trial = Vec::<u8>::new();
    let reserved = trial.try_reserve_exact(bytes as usize);
    std::hint::black_box(&trial);
    reserved.map_err(|_| {
        let gb = bytes / 1e9;
        let why = format!("Clarabel needs about {gb:.0} GB for these semidefinite cones");
        Error(Code::TooLarge, why)
    })
}

fn bad_problem(why: impl ToString) -> Error {
    Error(Code::BadProblem, why.to_string())
}
