//! From a file to a stream of bytes: reading, decompression and text encodings. Knows no graph format.

mod codec;
mod decompress;
pub(crate) mod memory;
mod stream;
mod transcode;

pub(crate) use codec::Codec;
pub(crate) use decompress::{Decompressed, Evidence, decodes_as_gzip, decompression_memory, looks_compressed};
pub(crate) use stream::{ByteStream, FileStream, MIN_READ_BYTES, Peekable};
pub(crate) use transcode::{Transcoded, unmarked_utf16};
