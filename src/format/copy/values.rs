//! Flat columns of Parquet whose values are given one at a time, and may be null.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::{ColumnWriter, get_typed_column_writer_mut};
use parquet::data_type::{AsBytes, DataType};
use parquet::errors::Result;
use parquet::schema::types::{Type, TypePtr};

/// The most rows in a row group that is not one of the input's. Larger ones would keep readers from sharing the work.
pub(super) const GROUP_ROWS: u64 = 1 << 20;
/// Values go to the writer once they take this many bytes.
const BATCH_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FlatType {
    Signed,
    Unsigned,
    Double,
    Text,
}

impl FlatType {
    pub(super) fn field(self, name: &str) -> TypePtr {
        let of = |physical| Type::primitive_type_builder(name, physical).with_repetition(Repetition::OPTIONAL);
        let field = match self {
            Self::Signed => of(Physical::INT64),
            Self::Unsigned => of(Physical::INT64).with_converted_type(ConvertedType::UINT_64),
            Self::Double => of(Physical::DOUBLE),
            Self::Text => of(Physical::BYTE_ARRAY).with_logical_type(Some(LogicalType::String)),
        };
        Arc::new(field.build().expect("the type is a valid one"))
    }
}

/// The schema of a table that has these `fields`.
pub(super) fn schema(fields: Vec<TypePtr>) -> TypePtr {
    Arc::new(Type::group_type_builder("schema").with_fields(fields).build().expect("any fields make a group"))
}

/// Writes `count` values from `next` to a column that is a [`FlatType::field`].
pub(super) fn write_values<T: DataType>(
    writer: &mut ColumnWriter<'_>,
    count: u64,
    mut next: impl FnMut() -> Result<Option<T::T>>,
) -> Result<()> {
    let writer = get_typed_column_writer_mut::<T>(writer);
    let (mut values, mut levels, mut bytes) = (Vec::new(), Vec::new(), 0);
    for left in (0..count).rev() {
        let value = next()?;
        bytes += size_of::<T::T>() + value.as_ref().map_or(0, |value| value.as_bytes().len());
        levels.push(value.is_some().into());
        values.extend(value);
        if bytes >= BATCH_BYTES || left == 0 {
            writer.write_batch(&values, Some(&levels), None)?;
            values.clear();
            levels.clear();
            bytes = 0;
        }
    }
    Ok(())
}
