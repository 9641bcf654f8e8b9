//! Writing Thrift's compact protocol, in which Parquet stores its page headers and its footer.

pub(super) const I32: u8 = 5;
pub(super) const I64: u8 = 6;
pub(super) const BINARY: u8 = 8;
const LIST: u8 = 9;
pub(super) const STRUCT: u8 = 12;

/// The bytes written so far. A field is identified by `step`: its number minus the number of the field before it.
#[derive(Default)]
pub(super) struct Thrift(pub Vec<u8>);

impl Thrift {
    pub(super) fn varint(&mut self, mut value: u64) -> &mut Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }

    pub(super) fn field(&mut self, step: u8, kind: u8) -> &mut Self {
        self.0.push(step << 4 | kind);
        self
    }

    pub(super) fn int(&mut self, step: u8, kind: u8, value: i64) -> &mut Self {
        self.field(step, kind).varint((value << 1 ^ value >> 63) as u64)
    }

    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        self.varint(text.len() as u64).0.extend(text.bytes());
        self
    }

    pub(super) fn list(&mut self, step: u8, kind: u8, len: usize) -> &mut Self {
        self.field(step, LIST).field(len.min(15) as u8, kind);
        if len < 15 { self } else { self.varint(len as u64) }
    }

    pub(super) fn end(&mut self) -> &mut Self {
        self.field(0, 0)
    }
}
