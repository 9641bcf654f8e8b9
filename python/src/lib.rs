//! `spanwood._native`. The Python package checks and converts the user's arguments; this module calls the library.

mod arrays;
mod choice;
mod cluster;
mod cluster_options;
mod gathered;
mod hierarchy;
mod input;
mod matrix;
mod options;
mod parts;
mod solve;
mod watch;

use std::ffi::OsString;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[cfg(target_os = "linux")]
#[used]
// SAFETY: the function needs no initialised state, and only gives the kernel read-ahead advice.
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn() = spanwood::cli::on_load;

/// The bytes in a size such as `64M`.
#[pyfunction]
fn parse_size(text: &str) -> PyResult<u64> {
    spanwood::cli::size(text).map_err(|remedy| PyValueError::new_err(format!("{text:?} is no size; {remedy}")))
}

/// Runs the command line, which takes over the process's signals, and returns its exit status.
#[pyfunction]
fn command(args: Vec<OsString>, restart: Vec<OsString>) -> u8 {
    spanwood::cli::run(args, &restart)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    parts::register(module)?;
    module.add_function(wrap_pyfunction!(solve::solve, module)?)?;
    module.add_class::<choice::Choice>()?;
    module.add_function(wrap_pyfunction!(cluster::cluster, module)?)?;
    module.add_function(wrap_pyfunction!(cluster::check_clusters, module)?)?;
    module.add_function(wrap_pyfunction!(hierarchy::clusters, module)?)?;
    module.add_function(wrap_pyfunction!(hierarchy::linkage, module)?)?;
    module.add_function(wrap_pyfunction!(matrix::mirrored_entries, module)?)?;
    module.add_function(wrap_pyfunction!(parse_size, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
