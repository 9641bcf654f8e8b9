//! What the type of a Parquet column means.

use parquet::basic::{ConvertedType as Old, LogicalType, TimeUnit, Type};
use parquet::schema::types::ColumnDescriptor;

use crate::format::read::columnar::ColumnKind;

pub(super) fn kind(column: &ColumnDescriptor) -> ColumnKind {
    let per_second = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 1_000,
        TimeUnit::MICROS => 1_000_000,
        TimeUnit::NANOS => 1_000_000_000,
    };
    match (column.physical_type(), column.logical_type_ref(), column.converted_type()) {
        _ if column.max_rep_level() > 0 => ColumnKind::Other("lists"),
        (_, Some(LogicalType::Decimal(_)), _) | (_, _, Old::DECIMAL) => ColumnKind::Decimal(column.type_scale()),
        (_, Some(LogicalType::Integer(int)), _) if !int.is_signed => ColumnKind::Unsigned,
        (_, _, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => ColumnKind::Unsigned,
        (_, Some(LogicalType::Date), _) | (_, _, Old::DATE) => ColumnKind::Date { per_day: 1 },
        (_, Some(LogicalType::Time(time)), _) => ColumnKind::Time { per_second: per_second(&time.unit) },
        (_, _, Old::TIME_MILLIS) => ColumnKind::Time { per_second: 1_000 },
        (_, _, Old::TIME_MICROS) => ColumnKind::Time { per_second: 1_000_000 },
        (_, Some(LogicalType::Timestamp(time)), _) => {
            ColumnKind::Timestamp { per_second: per_second(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
        }
        (_, _, Old::TIMESTAMP_MILLIS) => ColumnKind::Timestamp { per_second: 1_000, is_utc: true },
        (_, _, Old::TIMESTAMP_MICROS) => ColumnKind::Timestamp { per_second: 1_000_000, is_utc: true },
        (Type::INT96, ..) => ColumnKind::Timestamp { per_second: 1_000_000_000, is_utc: false },
        // An unknown type is that of a column with no value at all, whose nulls are then reported.
        (Type::INT32 | Type::INT64, None | Some(LogicalType::Integer(_) | LogicalType::Unknown), _) => {
            ColumnKind::Signed
        }
        (Type::FLOAT, ..) => ColumnKind::Float32,
        (Type::DOUBLE, ..) => ColumnKind::Float64,
        (Type::BOOLEAN, ..) => ColumnKind::Boolean,
        (Type::FIXED_LEN_BYTE_ARRAY, Some(LogicalType::Float16), _) => ColumnKind::Float16,
        (Type::FIXED_LEN_BYTE_ARRAY, Some(LogicalType::Uuid), _) => ColumnKind::Uuid,
        (_, _, Old::INTERVAL) => ColumnKind::Other("intervals"),
        (Type::FIXED_LEN_BYTE_ARRAY, None, _) => ColumnKind::Binary,
        (Type::BYTE_ARRAY, None | Some(LogicalType::String | LogicalType::Enum | LogicalType::Json), _) => {
            ColumnKind::Text
        }
        _ => ColumnKind::Other("binary values"),
    }
}
