//! The C interface through which iqcmpc calls Clarabel. Its Go side is `library.go`.
//!
//! No panic crosses the interface, and no pointer is kept after a call returns.

mod problem;
mod settings;
mod workspace;

use std::ffi::{c_char, CStr};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicU32;
use std::sync::Once;

use problem::{Problem, Slice};
use workspace::Workspace;

/// Changes whenever a signature, a layout or a code of this interface does.
const ABI_VERSION: u32 = 1;

/// The version that Cargo.toml pins. The crate does not export its own.
const CLARABEL_VERSION: &str = "0.11.1";

/// The size of every buffer for text, which ends in a NUL.
const TEXT_SIZE: usize = 2048;
type Text = [u8; TEXT_SIZE];

/// What a call returns. With any code but `Ok`, its text says what went wrong.
#[repr(u32)]
pub enum Code {
    Ok,
    BadOption,
    BadProblem,
    TooLarge,
    Panic,
}

struct Error(Code, String);

/// Where a solve puts its result.
#[repr(C)]
pub struct Answer {
    x: Slice<f64>,
    z: Slice<f64>,
    outcome: workspace::Outcome,
    iterations: u32,
}

/// Returns the version of this interface.
#[no_mangle]
pub extern "C" fn iqcmpc_clarabel_abi() -> u32 {
    ABI_VERSION
}

/// Writes Clarabel's version.
#[no_mangle]
pub extern "C" fn iqcmpc_clarabel_version(text: &mut Text) {
    write(text, CLARABEL_VERSION);
}

/// Creates a workspace from a JSON object of Clarabel's settings.
///
/// # Safety
/// `json` must end in a NUL.
#[no_mangle]
pub unsafe extern "C" fn iqcmpc_clarabel_new(
    json: *const c_char,
    workspace: &mut *mut Workspace,
    text: &mut Text,
) -> Code {
    guard(text, || {
        let settings = settings::parse(CStr::from_ptr(json).to_bytes())
            .map_err(|why| Error(Code::BadOption, why))?;
        *workspace = Box::into_raw(Box::new(Workspace::new(settings)));
        Ok(())
    })
}

/// Solves `problem`, and stops at the next iteration once `cancel` is not zero.
///
/// # Safety
/// Every slice must be valid for its length, and those of `answer` must overlap no other.
#[no_mangle]
pub unsafe extern "C" fn iqcmpc_clarabel_solve(
    workspace: &mut Workspace,
    problem: &Problem,
    cancel: &'static AtomicU32,
    answer: &mut Answer,
    text: &mut Text,
) -> Code {
    guard(text, || workspace.solve(problem, cancel, answer))
}

/// Frees a workspace.
#[no_mangle]
pub extern "C" fn iqcmpc_clarabel_free(_workspace: Option<Box<Workspace>>) {}

/// Runs `call`, and turns its error or panic into a code and a text.
fn guard(text: &mut Text, call: impl FnOnce() -> Result<(), Error>) -> Code {
    static INITIALISE: Once = Once::new();
    INITIALISE.call_once(initialise);
    let result = panic::catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|payload| {
        let why = payload.downcast_ref::<String>().map(String::as_str);
        let why = why.or(payload.downcast_ref::<&str>().copied());
        Err(Error(Code::Panic, why.unwrap_or("unknown cause").into()))
    });
    match result {
        Ok(()) => Code::Ok,
        Err(Error(code, why)) => {
            write(text, &why);
            code
        }
    }
}

fn initialise() {
    // The hook belongs to this library's own copy of std, and would print each caught panic.
    panic::set_hook(Box::new(|_| {}));
    // OpenBLAS sees only matrices the size of one cone. Its threads gain nothing there, and
    // their number is global, so it could not follow each workspace's setting.
    #[cfg(not(target_os = "macos"))]
    {
        extern "C" {
            fn openblas_set_num_threads(threads: std::ffi::c_int);
        }
        // SAFETY: no solve has started yet.
        unsafe { openblas_set_num_threads(1) };
    }
}

fn write(text: &mut Text, message: &str) {
    let length = message.len().min(TEXT_SIZE - 1);
    text[..length].copy_from_slice(&message.as_bytes()[..length]);
    text[length] = 0;
}
