//! Errors for damaged files, whether the `parquet` crate reports the damage or panics on it.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use parquet::errors::ParquetError;

use crate::error::{Error, Result};
use crate::format::parquet_error::unwrap;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn damaged(file: &str, cause: impl Display) -> Error {
    Error::input(file, format_args!("the Parquet file is damaged ({cause}); get it again"))
}

/// Runs a call into the crate, and turns its errors and panics into our errors. After an error, the state that the call
/// worked on must not be used again.
pub(super) fn catch_damage<T>(file: &str, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    static HOOK: Once = Once::new();
    // A caught panic must print nothing. Every other panic still reaches the earlier hook.
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !CATCHING.get() {
                earlier(panic);
            }
        }));
    });
    let outer = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    CATCHING.set(outer);
    outcome
        .map_err(|_| damaged(file, "its data cannot be decoded"))?
        .map_err(|cause| unwrap(cause).unwrap_or_else(|cause| explain(file, cause)))
}

fn explain(file: &str, cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) => damaged(file, cause),
        ParquetError::NYI(feature) => {
            Error::input(file, format_args!("this Parquet feature is not read: {feature}; save the file with defaults"))
        }
        ParquetError::General(cause) | ParquetError::EOF(cause) => damaged(file, cause),
        cause => damaged(file, cause),
    }
}
