//! Passing our errors through the `parquet` crate.

use std::io;

use parquet::errors::ParquetError;

use crate::error::Error;

pub(super) fn wrap(error: Error) -> ParquetError {
    ParquetError::External(Box::new(error))
}

/// The error of ours that has caused `error`, either by [`wrap`] or as the failure of a read or write.
pub(super) fn unwrap(error: ParquetError) -> Result<Error, ParquetError> {
    let ParquetError::External(cause) = &error else { return Err(error) };
    let in_io = || cause.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref::<Error>();
    cause.downcast_ref::<Error>().or_else(in_io).cloned().ok_or(error)
}
