//! A table's schema: the type of each column, and where a record batch has the column's buffers.

use std::error::Error;

use polars_arrow_format::ipc::{
    self, DateUnit, FieldRef, KeyValueRef, Precision, SchemaRef, TimeUnit, TypeRef, planus,
};

use crate::format::read::columnar::{ColumnKind, Schema};

/// The error says what is wrong with some metadata.
pub(super) type Parsed<T> = Result<T, Box<dyn Error>>;

/// Arrow's own limit on nesting.
const DEEPEST: usize = 64;

/// How a column's values are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// There are only nulls, or the values are not read.
    Nothing,
    Bits,
    /// Numbers of up to 8 bytes.
    Words {
        width: usize,
        is_signed: bool,
    },
    /// Values of one length. A wide integer is reversed, which makes it big-endian.
    Fixed {
        width: usize,
        is_reversed: bool,
    },
    /// Offsets of `width` bytes into one buffer of text.
    Offsets {
        width: usize,
    },
    Views,
}

/// How many of each kind of entry come before a column's own in the metadata of a record batch.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub nodes: usize,
    /// This leaves out the text buffers of views, whose number differs between batches.
    pub buffers: usize,
    pub views: usize,
}

/// A column, or a field of a struct.
#[derive(Clone)]
pub(super) struct Field {
    pub place: Place,
    pub layout: Layout,
    /// The structs around the field. Their nulls are the field's too.
    pub parents: Vec<Place>,
    /// The id and the layout of the dictionary that the field's values are indices into.
    pub dictionary: Option<(i64, Layout)>,
}

pub(super) struct Fields {
    pub fields: Vec<Field>,
    pub schema: Schema,
    /// The number of entries in a whole batch.
    pub end: Place,
}

impl Fields {
    /// Fails if the fields would take more than `memory`, as only metadata that repeats its own parts can make them.
    pub(super) fn parse(schema: SchemaRef<'_>, memory: usize) -> Parsed<Self> {
        let mut walk = Walk { found: Vec::new(), parents: Vec::new(), next: Place::default(), memory };
        schema.fields()?.into_iter().flatten().try_for_each(|field| walk.visit(field?, Some(""), 0))?;
        let (columns, fields): (Vec<_>, _) = walk.found.into_iter().unzip();
        let schema = Schema::new(columns.into_iter(), metadata(schema.custom_metadata()?, "pandas")?);
        Ok(Self { fields, schema, end: walk.next })
    }
}

fn metadata<'a>(
    entries: Option<planus::Vector<'a, planus::Result<KeyValueRef<'a>>>>,
    key: &str,
) -> Parsed<Option<&'a str>> {
    for entry in entries.into_iter().flatten() {
        let entry = entry?;
        if entry.key()? == Some(key) {
            return Ok(entry.value()?);
        }
    }
    Ok(None)
}

/// Goes through the fields in the order of their buffers.
struct Walk {
    found: Vec<((String, ColumnKind), Field)>,
    parents: Vec<Place>,
    next: Place,
    memory: usize,
}

impl Walk {
    /// `prefix` has the names of the structs around `field`. It is `None` inside a list, whose fields are no columns.
    fn visit(&mut self, field: FieldRef<'_>, prefix: Option<&str>, depth: usize) -> Parsed<()> {
        let name = prefix.unwrap_or_default().to_owned() + field.name()?.unwrap_or_default();
        let size = size_of::<((String, ColumnKind), Field)>() + name.len() + size_of_val(&self.parents[..]);
        self.memory = self.memory.checked_sub(size).filter(|_| depth < DEEPEST).ok_or("its schema is too large")?;
        let (place, stored_type) = (self.next, field.type_()?.ok_or("a column has no type")?);
        let (mut kind, layout) = meaning(stored_type)?;
        if kind == ColumnKind::Binary
            && metadata(field.custom_metadata()?, "ARROW:extension:name")? == Some("arrow.uuid")
        {
            kind = ColumnKind::Uuid;
        }
        let mut found = Field { place, layout, parents: self.parents.clone(), dictionary: None };
        self.next.nodes += 1;
        if let Some(dictionary) = field.dictionary()? {
            let indices = dictionary.index_type()?.map(|int| meaning(TypeRef::Int(int))).transpose()?;
            found.layout = indices.map_or(Layout::Words { width: 4, is_signed: true }, |indices| indices.1);
            found.dictionary = Some((dictionary.id()?, layout));
            self.next.buffers += 2;
            if !matches!(found.layout, Layout::Words { .. }) {
                return Err("a dictionary's indices are too wide".into());
            }
        } else {
            self.next.buffers += buffer_count(stored_type)?;
            self.next.views += usize::from(layout == Layout::Views);
            let inner = (prefix.is_some() && matches!(stored_type, TypeRef::Struct(_))).then(|| format!("{name}."));
            self.parents.push(place);
            for child in field.children()?.into_iter().flatten() {
                self.visit(child?, inner.as_deref(), depth + 1)?;
            }
            self.parents.pop();
            if inner.is_some() {
                return Ok(());
            }
        }
        self.found.extend(prefix.map(|_| ((name, kind), found)));
        Ok(())
    }
}

fn buffer_count(stored_type: TypeRef<'_>) -> Parsed<usize> {
    Ok(match stored_type {
        TypeRef::Null(_) | TypeRef::RunEndEncoded(_) => 0,
        TypeRef::Struct(_) | TypeRef::FixedSizeList(_) => 1,
        TypeRef::Union(union) if union.mode()? == ipc::UnionMode::Sparse => 1,
        TypeRef::Binary(_) | TypeRef::Utf8(_) | TypeRef::LargeBinary(_) | TypeRef::LargeUtf8(_) => 3,
        TypeRef::ListView(_) | TypeRef::LargeListView(_) => 3,
        _ => 2,
    })
}

fn meaning(stored_type: TypeRef<'_>) -> Parsed<(ColumnKind, Layout)> {
    let integers = |bits: i32, is_signed: bool| match bits {
        8 | 16 | 32 | 64 => Ok(Layout::Words { width: bits as usize / 8, is_signed }),
        128 | 256 if is_signed => Ok(Layout::Fixed { width: bits as usize / 8, is_reversed: true }),
        _ => Err("a number has an unknown width"),
    };
    let per_second = |unit: TimeUnit| 1000i64.pow(unit as u32);
    Ok(match stored_type {
        TypeRef::Null(_) => (ColumnKind::Signed, Layout::Nothing),
        TypeRef::Int(int) => match (int.bit_width()?, int.is_signed()?) {
            (128, true) => (ColumnKind::Decimal(0), integers(128, true)?),
            (128, false) => (ColumnKind::Undecoded("unsigned integers of 128 bits"), Layout::Nothing),
            (bits, true) => (ColumnKind::Signed, integers(bits, true)?),
            (bits, false) => (ColumnKind::Unsigned, integers(bits, false)?),
        },
        TypeRef::FloatingPoint(float) => match float.precision()? {
            Precision::Half => (ColumnKind::Float16, integers(16, false)?),
            Precision::Single => (ColumnKind::Float32, integers(32, false)?),
            Precision::Double => (ColumnKind::Float64, integers(64, false)?),
        },
        TypeRef::Decimal(decimal) => (ColumnKind::Decimal(decimal.scale()?), integers(decimal.bit_width()?, true)?),
        TypeRef::Binary(_) | TypeRef::Utf8(_) => (ColumnKind::Text, Layout::Offsets { width: 4 }),
        TypeRef::LargeBinary(_) | TypeRef::LargeUtf8(_) => (ColumnKind::Text, Layout::Offsets { width: 8 }),
        TypeRef::BinaryView(_) | TypeRef::Utf8View(_) => (ColumnKind::Text, Layout::Views),
        TypeRef::FixedSizeBinary(binary) => {
            (ColumnKind::Binary, Layout::Fixed { width: binary.byte_width()?.try_into()?, is_reversed: false })
        }
        TypeRef::Bool(_) => (ColumnKind::Boolean, Layout::Bits),
        TypeRef::Date(date) if date.unit()? == DateUnit::Day => (ColumnKind::Date { per_day: 1 }, integers(32, true)?),
        TypeRef::Date(_) => (ColumnKind::Date { per_day: 86_400_000 }, integers(64, true)?),
        TypeRef::Time(time) => {
            (ColumnKind::Time { per_second: per_second(time.unit()?) }, integers(time.bit_width()?, true)?)
        }
        TypeRef::Timestamp(time) => {
            let is_utc = time.timezone()?.is_some_and(|zone| !zone.is_empty());
            (ColumnKind::Timestamp { per_second: per_second(time.unit()?), is_utc }, integers(64, true)?)
        }
        // Parquet has a duration as a plain integer too.
        TypeRef::Duration(_) => (ColumnKind::Signed, integers(64, true)?),
        TypeRef::Interval(_) => (ColumnKind::Other("intervals"), Layout::Nothing),
        TypeRef::Struct(_) => (ColumnKind::Other("structs"), Layout::Nothing),
        TypeRef::Union(_) => (ColumnKind::Undecoded("unions"), Layout::Nothing),
        TypeRef::RunEndEncoded(_) => (ColumnKind::Undecoded("run-end encoded values"), Layout::Nothing),
        _ => (ColumnKind::Other("lists"), Layout::Nothing),
    })
}
