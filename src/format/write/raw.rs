//! Headerless little-endian records. A value is written exactly or not at all.

use super::contents::Unwritable;
use crate::format::layout::{Field, RecordLayout};
use crate::graph::{Batch, IdKind, Vertex, Weight, WeightKind};

pub(super) fn no_names() -> Unwritable {
    Unwritable("raw records cannot hold vertex names; write .tsv or .csv".to_owned())
}

pub(super) fn encode(
    layout: RecordLayout,
    batch: &Batch,
    rows: &[[u64; 3]],
    out: &mut Vec<u8>,
) -> Result<(), Unwritable> {
    let start = out.len();
    out.resize(start + rows.len() * layout.bytes(), 0);
    let out = &mut out[start..];
    if copy_bits(layout, batch, rows, out) {
        return Ok(());
    }
    for (&[source, target, weight], mut record) in rows.iter().zip(out.chunks_exact_mut(layout.bytes())) {
        let mut put = |field: Field, bits: u64| {
            let (bytes, rest) = std::mem::take(&mut record).split_at_mut(field.bytes());
            bytes.copy_from_slice(&bits.to_le_bytes()[..field.bytes()]);
            record = rest;
        };
        put(layout.source, id_bits(layout.source, batch.vertex(source))?);
        put(layout.target, id_bits(layout.target, batch.vertex(target))?);
        let weight = batch.weights.weight(weight);
        match layout.weight {
            Some(field) => put(field, weight_bits(field, weight).ok_or_else(|| changed(field, weight))?),
            None if weight.to_f64() == 1.0 => {}
            None => {
                return Err(Unwritable(format!("the layout {layout} has no field for the weight {weight}; add one")));
            }
        }
    }
    Ok(())
}

/// The fast path, in which each field is the low bytes of a row's word. Returns false if that would change a value.
fn copy_bits(layout: RecordLayout, batch: &Batch, rows: &[[u64; 3]], out: &mut [u8]) -> bool {
    use WeightKind::{Float32, Float64, Natural, Signed, Unsigned};
    if !matches!(batch.ids, IdKind::Natural | IdKind::Unsigned) || layout.source != layout.target {
        return false;
    }
    // A weight fits if, with `bias` added, it has no bit of `excess`.
    let (bias, excess) = match (layout.weight, batch.weights) {
        (Some(Field::U32), Natural | Unsigned | Signed) => (0, !0 << 32),
        (Some(Field::I32), Natural | Signed) => (1 << 31, !0 << 32),
        (Some(Field::U64), Natural | Unsigned) | (Some(Field::I64), Natural | Signed) => (0, 0),
        (Some(Field::F32), Float32) | (Some(Field::F64), Float64) => (0, 0),
        (None, Natural) => (u64::MAX, !0),
        _ => return false,
    };
    let (ids, weights) = match (layout.source.bytes(), layout.weight.map_or(0, Field::bytes)) {
        (4, 0) => pack::<4, 0>(rows, bias, out),
        (4, 4) => pack::<4, 4>(rows, bias, out),
        (4, _) => pack::<4, 8>(rows, bias, out),
        (_, 0) => pack::<8, 0>(rows, bias, out),
        (_, 4) => pack::<8, 4>(rows, bias, out),
        (_, _) => pack::<8, 8>(rows, bias, out),
    };
    weights & excess == 0 && (layout.source == Field::U64 || ids >> 32 == 0)
}

/// Packs `rows` into `out`. Returns the bitwise OR of all ids, and that of all weights plus `bias`, since one range
/// check for a block costs less than one for each row.
fn pack<const ID: usize, const WEIGHT: usize>(rows: &[[u64; 3]], bias: u64, out: &mut [u8]) -> (u64, u64) {
    let (mut ids, mut weights) = (0, 0);
    for (&[source, target, weight], record) in rows.iter().zip(out.chunks_exact_mut(2 * ID + WEIGHT)) {
        record[..ID].copy_from_slice(&source.to_le_bytes()[..ID]);
        record[ID..2 * ID].copy_from_slice(&target.to_le_bytes()[..ID]);
        record[2 * ID..].copy_from_slice(&weight.to_le_bytes()[..WEIGHT]);
        ids |= source | target;
        weights |= weight.wrapping_add(bias);
    }
    (ids, weights)
}

fn id_bits(field: Field, id: Vertex<'_>) -> Result<u64, Unwritable> {
    match id {
        Vertex::Unsigned(id) if field == Field::U64 || id >> 32 == 0 => Ok(id),
        Vertex::Unsigned(id) => Err(Unwritable(format!("the id {id} does not fit {field}; use u64 ids in the layout"))),
        Vertex::Signed(id) => {
            Err(Unwritable(format!("raw records cannot hold the negative id {id}; write .tsv or .csv")))
        }
        Vertex::Name(_) => Err(no_names()),
    }
}

/// The field's bits, if it holds `weight` exactly.
fn weight_bits(field: Field, weight: Weight) -> Option<u64> {
    let nearest = weight.to_f64();
    let (integer, decimal) = match weight {
        Weight::Integer(_) | Weight::Unsigned(_) => {
            let exact = if let Weight::Integer(weight) = weight { weight.into() } else { i128::from(weight.bits()) };
            (Some(exact), (nearest as i128 == exact).then_some(nearest))
        }
        // The cast saturates far outside the range of every field.
        Weight::Float32(_) | Weight::Float64(_) => ((nearest.fract() == 0.0).then_some(nearest as i128), Some(nearest)),
    };
    match field {
        Field::U32 => u32::try_from(integer?).ok().map(u64::from),
        Field::I32 => i32::try_from(integer?).ok().map(|weight| weight as u64),
        Field::U64 => u64::try_from(integer?).ok(),
        Field::I64 => i64::try_from(integer?).ok().map(|weight| weight as u64),
        Field::F32 => decimal.filter(|&weight| f64::from(weight as f32) == weight).map(|w| (w as f32).to_bits().into()),
        Field::F64 => decimal.map(f64::to_bits),
    }
}

fn changed(field: Field, weight: Weight) -> Unwritable {
    let wider = match weight {
        Weight::Integer(_) => Field::I64,
        Weight::Unsigned(_) => Field::U64,
        Weight::Float32(_) => Field::F32,
        Weight::Float64(_) => Field::F64,
    };
    Unwritable(format!("the weight {weight} does not fit {field} exactly; use {wider} weights in the layout"))
}
