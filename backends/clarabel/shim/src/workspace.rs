//! One problem's solver, kept between solves.

use std::sync::atomic::{AtomicU32, Ordering};

use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus};

use crate::problem::Problem;
use crate::{Answer, Code, Error};

/// How a solve ended. Clarabel's own numbering is not part of its interface.
#[repr(u32)]
#[derive(Clone, Copy)]
pub enum Outcome {
    Stalled,
    Solved,
    Infeasible,
    Unbounded,
    AlmostSolved,
    AlmostInfeasible,
    AlmostUnbounded,
    IterationLimit,
    TimeLimit,
}

pub struct Workspace {
    settings: DefaultSettings<f64>,
    /// Kept only after a clean finish, so that no breakdown affects the next solve.
    solver: Option<DefaultSolver>,
}

impl Workspace {
    pub(crate) fn new(settings: DefaultSettings<f64>) -> Self {
        Self {
            settings,
            solver: None,
        }
    }

    pub(crate) fn solve(
        &mut self,
        problem: &Problem,
        cancel: &'static AtomicU32,
        answer: &mut Answer,
    ) -> Result<(), Error> {
        if !problem.is_finite() {
            return Err(Error(Code::BadProblem, "a number is not finite".into()));
        }
        let mut solver = self.solver.take();
        if !solver.as_mut().is_some_and(|kept| problem.update(kept)) {
            solver = None;
        }
        let mut solver = match solver {
            Some(kept) => kept,
            None => problem.build(self.settings.clone())?,
        };
        solver.set_termination_callback(|_: &DefaultInfo<f64>| cancel.load(Ordering::Relaxed) != 0);
        solver.solve();
        solver.unset_termination_callback();

        answer.x.fill(&solver.solution.x);
        answer.z.fill(&solver.solution.z);
        answer.iterations = solver.solution.iterations;
        answer.outcome = outcome(&solver);
        if let Outcome::Solved | Outcome::Infeasible | Outcome::Unbounded = answer.outcome {
            self.solver = Some(solver);
        }
        Ok(())
    }
}

fn outcome(solver: &DefaultSolver) -> Outcome {
    let (info, settings) = (&solver.info, solver.settings());
    match info.status {
        SolverStatus::Solved => Outcome::Solved,
        SolverStatus::PrimalInfeasible => Outcome::Infeasible,
        SolverStatus::DualInfeasible => Outcome::Unbounded,
        SolverStatus::AlmostPrimalInfeasible => Outcome::AlmostInfeasible,
        SolverStatus::AlmostDualInfeasible => Outcome::AlmostUnbounded,
        // AlmostSolved hides which limit was reached, if any.
        _ if info.iterations >= settings.max_iter => Outcome::IterationLimit,
        _ if info.solve_time > settings.time_limit => Outcome::TimeLimit,
        SolverStatus::AlmostSolved => Outcome::AlmostSolved,
        _ => Outcome::Stalled,
    }
}
