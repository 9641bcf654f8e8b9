//! The header of a file, and the sizes that the format fixes.

pub(crate) const MAGIC: &[u8; 8] = b"\x89SPW\r\n\x1A\n";
pub(crate) const VERSION: u32 = 1;
/// The size of the file's header, and of each block's.
pub(crate) const HEADER: usize = 16;
/// The size of the largest block, its header included.
pub(crate) const LARGEST_BLOCK: usize = 128 << 10;

pub(crate) fn file_header() -> [u8; HEADER] {
    let mut header = [0; HEADER];
    header[..8].copy_from_slice(MAGIC);
    header[8..12].copy_from_slice(&VERSION.to_le_bytes());
    let checksum = crc32fast::hash(&header[..12]);
    header[12..].copy_from_slice(&checksum.to_le_bytes());
    header
}

/// Checks the header that `bytes` starts with. The error is a message.
pub(crate) fn check_header(bytes: &[u8]) -> Result<(), String> {
    if !bytes.starts_with(&MAGIC[..4]) {
        return Err("this is not a .spw file: it lacks the signature".to_owned());
    }
    let header = bytes.get(..HEADER).ok_or("the file is cut off within its header")?;
    match word(&header[8..]) {
        _ if crc32fast::hash(&header[..12]) != word(&header[12..]) || !header.starts_with(MAGIC) => {
            Err("the file's header is damaged; copy the file again, as binary data".to_owned())
        }
        VERSION => Ok(()),
        version => Err(format!(
            "the file has version {version} of the .spw format, and this program reads version {VERSION}; use a newer Spanwood"
        )),
    }
}

/// The 32-bit word that `bytes` starts with.
#[inline(always)]
pub(super) fn word(bytes: &[u8]) -> u32 {
    bytemuck::pod_read_unaligned(&bytes[..4])
}
