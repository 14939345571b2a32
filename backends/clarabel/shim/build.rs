//! Links BLAS and LAPACK, which the semidefinite cone needs.

use std::env;

fn main() {
    println!("cargo:rerun-if-env-changed=OPENBLAS_LIB_DIR");
    let unix = env::var_os("CARGO_CFG_UNIX").is_some();
    if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "macos") {
        println!("cargo:rustc-link-lib=framework=Accelerate");
    } else if let Ok(dir) = env::var("OPENBLAS_LIB_DIR") {
        println!("cargo:rustc-link-search=native={dir}");
        println!("cargo:rustc-link-lib=openblas");
        if unix {
            println!("cargo:rustc-link-arg=-Wl,-rpath,{dir}");
        }
    } else if pkg_config::probe_library("openblas").is_err() {
        println!("cargo:rustc-link-lib=openblas");
    }
}
