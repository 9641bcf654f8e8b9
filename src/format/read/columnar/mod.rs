//! What Parquet and Arrow share.
